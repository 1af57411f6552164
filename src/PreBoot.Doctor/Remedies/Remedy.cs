using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Microcode.PlainText;

namespace PreBoot.Doctor;

/// <summary>How to change what one entry boots, in the commands of the system's own distribution.</summary>
internal sealed class Remedy(SystemFiles files, Distribution distribution, Vendor vendor, EntryFiles boot)
{
    private const string Dracut = "/etc/dracut.conf", Mkinitcpio = "/etc/mkinitcpio.conf";

    private BootEntry Entry => boot.Entry;

    /// <summary>How to get an installed file's patch into the boot.</summary>
    public string Deliver(string installed)
    {
        if (boot.FindFileTaken(vendor) is { } taken && BootFolder.IsEarlyImage(taken))
        {
            return $"The kernel takes its microcode from {taken}, and looks no further. {distribution.Install(again: true)}";
        }

        string? image = BootFolder.IsEarlyImage(installed)
            ? installed
            : BootFolder.FindEarlyImages(files).FirstOrDefault(path => path.Contains(vendor.Key, StringComparison.Ordinal));
        if (image is not null && !Entry.Initrds.Contains(image) && !boot.IsImage && boot.FindFileTaken(vendor) is null)
        {
            return Name(image);
        }

        return $"{FindFileOutOfReach(installed)}{Rebuild()}";
    }

    /// <summary>How to build the initrd or the image again, with microcode.</summary>
    public string Rebuild() => $"{FindSwitchedOff()}Rebuild it{(boot.IsImage ? RebuildImage() : RebuildInitrd())}";

    /// <summary>How to take what turns the loader off out of the entry's command line.</summary>
    public string TurnLoaderOn(string word) => Entry.Kind switch
    {
        _ when boot.IsImage && Entry.CommandLine is null =>
            $"Remove {word} from /etc/kernel/cmdline, or from the add-on that has it. {Rebuild()}",
        EntryKind.Grub => $"Remove {word} from /etc/default/grub, and run: {distribution.UpdateGrub(Entry.Source)}",
        EntryKind.GrubBls => $"Remove it: sudo grubby --update-kernel=ALL --remove-args={ShellWord(word)}",
        EntryKind.Bls => $"Remove {word} from the options in {Entry.Source}, and from /etc/kernel/cmdline if it is there.",
        _ => $"Remove {word} from the boot loader's configuration (for GRUB, /etc/default/grub), and reboot.",
    };

    public string Install() => $"The vendor may have published none. {distribution.Install()}";

    /// <summary>How to get back a file that the entry names.</summary>
    public string Restore(string path) => BootFolder.IsEarlyImage(path) ? distribution.Install(again: true) : Rebuild();

    /// <summary>How to move an archive that the entry names too late.</summary>
    public string PutFirst(string image) => Entry.Kind is EntryKind.Bls or EntryKind.GrubBls
        ? $"Move the initrd line of {Path.GetFileName(image)} before the others in {Entry.Source}."
        : Name(image);

    public string EditXenOptions() =>
        $"That is GRUB_CMDLINE_XEN_DEFAULT in /etc/default/grub. Then run: {distribution.UpdateGrub(Entry.Source)}";

    private string Name(string image) => Entry.Kind switch
    {
        EntryKind.Grub => $"Have GRUB pick up {image}: {distribution.UpdateGrub(Entry.Source)}",
        EntryKind.Bls or EntryKind.GrubBls =>
            $"Add the line 'initrd /{Path.GetFileName(image)}' to {Entry.Source}, before the other initrd lines.",
        _ => $"Name {image} as the first initrd in the boot loader's configuration.",
    };

    private string RebuildInitrd()
    {
        string? initrd = Entry.Initrds.LastOrDefault(path => !BootFolder.IsEarlyImage(path));
        string release = ShellWord(boot.Release);
        if (distribution.Generator == Generator.InitramfsTools && Entry.Release is { } named)
        {
            // It writes the initrd of that name, which for a renamed kernel is not the release inside.
            release = ShellWord(named);
        }

        return distribution.Generator switch
        {
            Generator.InitramfsTools when initrd is null || !files.IsFile(initrd) => $": sudo update-initramfs -c -k {release}",
            Generator.InitramfsTools => $": sudo update-initramfs -u -k {release}",
            Generator.Dracut when initrd is null => $": sudo dracut --force --kver {release}",
            Generator.Dracut => $": sudo dracut --force {ShellWord(initrd!)} {release}",
            Generator.Mkinitcpio => ": sudo mkinitcpio -P",
            _ => $", or name this archive as the first initrd: {Export()}",
        };
    }

    private string RebuildImage()
    {
        string release = ShellWord(boot.Release);
        string install = $"sudo kernel-install add {release}";
        return distribution.Generator switch
        {
            Generator.Mkinitcpio => ": sudo mkinitcpio -P",
            Generator.Dracut when distribution.HasProgram("dracut") && !distribution.HasProgram("ukify") =>
                $": sudo dracut --force --uefi {ShellWord(Entry.Kernel!)} {release}",
            Generator.Dracut => $" with dracut and ukify: {install} {ShellWord($"/lib/modules/{boot.Release}/vmlinuz")}",
            Generator.InitramfsTools => $" with ukify: sudo update-initramfs -u -k {release} && {install} "
                + $"{ShellWord($"/boot/vmlinuz-{boot.Release}")} {ShellWord($"/boot/initrd.img-{boot.Release}")}",
            _ => $" with --microcode=ucode.cpio added to its ukify build command, after: {Export()}",
        };
    }

    private static string Export() => ImageFindings.RebuildCommand(InstalledMicrocode.Folder);

    // The hooks of Debian's microcode packages read one folder, and unpack nothing.
    private string FindFileOutOfReach(string installed)
    {
        string folder = $"{InstalledMicrocode.Folder}/{vendor.Key}-ucode";
        bool isRead = files.Resolve(Path.GetDirectoryName(installed)!) == files.Resolve(folder)
            && Path.GetExtension(installed) is not (".xz" or ".zst");
        return distribution.Generator != Generator.InitramfsTools || isRead
            ? ""
            : $"initramfs-tools takes only uncompressed files in {folder}, so put the patch there. ";
    }

    private string FindSwitchedOff()
    {
        switch (distribution.Generator)
        {
            case Generator.InitramfsTools:
                (string file, string key) = vendor == Vendor.Intel
                    ? ("/etc/default/intel-microcode", "IUCODE_TOOL_INITRAMFS")
                    : ("/etc/default/amd64-microcode", "AMD64UCODE_INITRAMFS");
                return FindSetting(file, key) is (_, "no" or "0" or "") ? $"Set {key}=auto in {file}. " : "";
            case Generator.Dracut when FindSetting(Dracut, "early_microcode") is (var path, not ("yes" or "")):
                return $"Set early_microcode=yes in {path}. ";
            case Generator.Mkinitcpio when FindSetting(Mkinitcpio, "HOOKS") is (var path, var hooks):
                return hooks.Contains("microcode", StringComparison.Ordinal) ? "" : $"Add microcode to HOOKS in {path}. ";
            default:
                return "";
        }
    }

    /// <summary>The last value that a file and those in its <c>.d</c> folder give a key.</summary>
    private (string Path, string Value)? FindSetting(string file, string key) => files.List($"{file}.d")
        .Where(path => path.EndsWith(".conf", StringComparison.Ordinal))
        .Prepend(file)
        .Select(path => Settings.OfAssignments(files.ReadText(path))[key] is { } value ? (path, value) : ((string, string)?)null)
        .LastOrDefault(found => found is not null);
}
