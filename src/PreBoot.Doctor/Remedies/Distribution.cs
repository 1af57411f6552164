using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>The program that builds a system's initrds.</summary>
internal enum Generator
{
    Unknown,
    InitramfsTools,
    Dracut,
    Mkinitcpio,
}

/// <summary>Whose commands a system understands. Where /etc and /usr do not tell, the names of its kernels do.</summary>
internal sealed class Distribution(SystemFiles files, RunningSystem running)
{
    private enum Family
    {
        Unknown,
        Debian,
        Fedora,
        Suse,
        Arch,
    }

    public Generator Generator
    {
        get
        {
            Generator usual = Kin switch
            {
                Family.Debian => Generator.InitramfsTools,
                Family.Fedora or Family.Suse => Generator.Dracut,
                Family.Arch => Generator.Mkinitcpio,
                _ => Generator.Unknown,
            };
            List<Generator> present = [.. Enum.GetValues<Generator>().Where(IsInstalled)];
            return present.Count == 0 || present.Contains(usual) ? usual : present[0];
        }
    }

    private Family Kin
    {
        get
        {
            Settings release = ReadOsRelease(files);
            IEnumerable<Family> stated = Settings.WordsOf($"{release["ID"]} {release["ID_LIKE"]}").Select(FamilyOfId);
            IEnumerable<Family> implied = files.List(BootFolder.Boot).Prepend(running.Release ?? "").Select(FamilyOfName);
            return stated.Concat(implied).FirstOrDefault(family => family != Family.Unknown);
        }
    }

    public static Settings ReadOsRelease(SystemFiles files) =>
        Settings.OfAssignments(files.ReadText("/etc/os-release") ?? files.ReadText("/usr/lib/os-release"));

    public bool HasProgram(string name) => files.IsFile($"/usr/bin/{name}") || files.IsFile($"/usr/sbin/{name}");

    /// <summary>A sentence on how to get the vendor's microcode, or a fresh copy of it.</summary>
    public string Install(bool again = false)
    {
        bool isIntel = running.Vendor == Vendor.Intel;
        string verb = again ? "reinstall" : "install";
        string? command = Kin switch
        {
            Family.Debian => $"apt {verb} {(isIntel ? "intel" : "amd64")}-microcode",
            Family.Fedora => $"dnf {verb} {(isIntel ? "microcode_ctl" : "amd-ucode-firmware")}",
            Family.Suse => $"zypper install {(again ? "--force " : "")}ucode-{running.Vendor?.Key}",
            Family.Arch => $"pacman -S {running.Vendor?.Key}-ucode",
            _ => null,
        };
        string advice = $"{(again ? "Reinstall" : "Install")} the microcode package";
        return command is null ? $"{advice} of your distribution." : $"{advice}: sudo {command}";
    }

    /// <summary>The command that writes GRUB's configuration anew.</summary>
    public string UpdateGrub(string configuration)
    {
        string program = configuration.Contains("grub2", StringComparison.Ordinal) || Kin == Family.Fedora ? "grub2" : "grub";
        return Kin == Family.Debian ? "sudo update-grub" : $"sudo {program}-mkconfig -o {PlainText.ShellWord(configuration)}";
    }

    private static Family FamilyOfId(string id) => id switch
    {
        "debian" or "ubuntu" => Family.Debian,
        "fedora" or "rhel" => Family.Fedora,
        "suse" or "opensuse" => Family.Suse,
        "arch" => Family.Arch,
        _ => Family.Unknown,
    };

    private static Family FamilyOfName(string name)
    {
        bool HasAny(params string[] marks) => Array.Exists(marks, mark => name.Contains(mark, StringComparison.Ordinal));
        return name switch
        {
            _ when HasAny("initrd.img", "-amd64", "-generic") => Family.Debian,
            _ when HasAny("initramfs-linux", "-arch") => Family.Arch,
            _ when HasAny(".fc", ".el") || (HasAny("/initramfs-") && HasAny(".img")) => Family.Fedora,
            _ => Family.Unknown,
        };
    }

    private bool IsInstalled(Generator generator) => generator switch
    {
        Generator.InitramfsTools => HasProgram("mkinitramfs"),
        Generator.Dracut => HasProgram("dracut"),
        Generator.Mkinitcpio => HasProgram("mkinitcpio"),
        _ => false,
    };
}
