using static PreBoot.Doctor.Tests.MadeUpRoot;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Doctor.Tests;

/// <summary>Each distribution's layout, its own remedy, and the pass that follows when the remedy's effect is applied.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class LayoutTests
{
    private const string Variable = "sys/firmware/efi/efivars/{0}-4a67b082-0a4c-41cf-b6c7-440b29bb8c4f";

    [Test]
    public void The_initrd_to_rebuild_is_the_entrys_own_though_its_kernel_was_renamed()
    {
        using MadeUpRoot root = Debian(Stale).Put("boot/vmlinuz-6.1.0-37-amd64", MadeUpKernel.Linux("6.1.0-59-amd64 (a@b)"));

        root.Diagnose().Says("PB1200", "sudo update-initramfs -u -k 6.1.0-37-amd64");
    }

    [Test]
    public void Debian_with_nothing_but_the_files_that_must_be_enough()
    {
        using MadeUpRoot root = Debian(Stale).Put("boot/vmlinuz-6.1.0-9-amd64", "").Put("boot/initrd.img-6.1.0-9-amd64", Main);

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", "has only 0x000000d6")
            .Says("PB1200", "sudo update-initramfs -u -k 6.1.0-37-amd64");
        root.Put(DebianInitrd, Fresh).Diagnose(strict: true).Is(Verdict.Pass)
            .Says("PB1209", "0x000000c2 runs until the next boot loads 0x000000f0")
            .Says("PB1205", "vmlinuz-6.1.0-37-amd64");
        root.Runs(0xf0).Diagnose(strict: true).Is(Verdict.Pass);
    }

    [Test]
    public void Without_a_configuration_both_a_newer_kernel_and_the_running_one_count([Values] bool isNewerStale)
    {
        using MadeUpRoot root = Debian(isNewerStale ? Fresh : Stale)
            .Put("boot/vmlinuz-6.1.0-100-amd64", "").Put("boot/initrd.img-6.1.0-100-amd64", isNewerStale ? Stale : Fresh);

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", isNewerStale ? "-k 6.1.0-100-amd64" : "-k 6.1.0-37-amd64");
    }

    [Test]
    public void A_link_names_the_kernel()
    {
        using MadeUpRoot root = Debian(Stale).Put("proc/cmdline", "BOOT_IMAGE=/vmlinuz").Remove("proc/sys/kernel/osrelease")
            .Link("vmlinuz", $"/boot/vmlinuz-{DebianRelease}");

        root.Diagnose().Says("PB1200", "-k 6.1.0-37-amd64");
    }

    [TestCase("etc/default/intel-microcode", "IUCODE_TOOL_INITRAMFS=no", "mkinitramfs", "Set IUCODE_TOOL_INITRAMFS=auto in")]
    [TestCase("etc/dracut.conf.d/a.conf", "early_microcode=\"no\"", "dracut", "early_microcode=yes in /etc/dracut.conf.d/a.conf")]
    [TestCase("etc/mkinitcpio.conf", "#HOOKS=(microcode)\nHOOKS=(base udev)", "mkinitcpio", "Add microcode to HOOKS")]
    public void A_generator_that_leaves_microcode_out_is_told_not_to(string file, string text, string generator, string remedy)
    {
        using MadeUpRoot root = Debian(Main).Put(file, text).Put($"usr/bin/{generator}", "");

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", remedy);
    }

    [Test]
    public void Fedora_boots_the_saved_entry_and_else_the_newest()
    {
        const string Newer = "6.12.10-200.fc41.x86_64";
        using MadeUpRoot root = Fedora(Fresh).Put($"boot/initramfs-{Newer}.img", Stale).Put("boot/grub2/grub.cfg", """
            if [ -f ${config_directory}/grubenv ]; then
              load_env -f ${config_directory}/grubenv
            fi
            set default="${saved_entry}"
            blscfg
            """);
        foreach (string release in new[] { FedoraRelease, Newer, "0-rescue" })
        {
            root.Put($"boot/loader/entries/5f1c-{release}.conf",
                $"title Fedora\nversion {release}\nlinux /vmlinuz-{release}\n"
                + $"initrd /initramfs-{release}.img $tuned_initrd\noptions $kernelopts $tuned_params\n");
        }

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", $"sudo dracut --force /boot/initramfs-{Newer}.img {Newer}");
        string saved = $"# GRUB Environment Block\nsaved_entry=5f1c-{FedoraRelease}\n";
        root.Put("boot/grub2/grubenv", $"{saved}####").Diagnose().Is(Verdict.Pass);
        root.Put("boot/grub2/grubenv", $"{saved}kernelopts=ro dis_ucode_ldr\n####").Diagnose()
            .Says("PB1201", "sudo grubby --update-kernel=ALL --remove-args=dis_ucode_ldr");
    }

    [Test]
    public void Arch_needs_its_early_image_named_first_and_current()
    {
        const string Entry = "boot/loader/entries/arch.conf", Start = "title Arch\nlinux /vmlinuz-linux\n";
        const string Early = "initrd /intel-ucode.img\n", Initrd = "initrd /initramfs-linux.img\n";
        using MadeUpRoot root = Arch(@"initrd=\initramfs-linux.img rw").Put("boot/loader/entries/arch-fallback.conf", Start);

        root.Put(Entry, Start + Initrd).Diagnose().Is(Verdict.Fail, "PB1200")
            .Says("PB1200", $"Add the line 'initrd /intel-ucode.img' to /{Entry}");
        root.Put(Entry, Start + Initrd + Early).Diagnose().Is(Verdict.Fail, "PB0230", "PB0512");
        root.Put(Entry, Start + Early + Initrd).Diagnose().Is(Verdict.Pass);
        root.Put("boot/intel-ucode.img", Old).Diagnose().Says("PB1200", "sudo pacman -S intel-ucode");
        root.Remove("boot/intel-ucode.img").Diagnose().Is(Verdict.Fail, "PB1206");
        root.Put(Entry, Start + Initrd).Diagnose().Says("PB1200", "sudo mkinitcpio -P");
    }

    [TestCase(@"initrd=\intel-ucode.img initrd=\initramfs-linux.img", Verdict.Pass)]
    [TestCase("BOOT_IMAGE=../vmlinuz-linux initrd=../intel-ucode.img,../initramfs-linux.img", Verdict.Pass)]
    [TestCase("BOOT_IMAGE=/vmlinuz-linux", Verdict.Pass)]
    [TestCase(@"initrd=\initramfs-linux.img", Verdict.Fail)]
    [TestCase(@"initrd=\EFI\arch\elsewhere.img", Verdict.Unknown)]
    public void The_command_line_stands_in_for_a_configuration(string commandLine, Verdict verdict)
    {
        using MadeUpRoot root = Arch(commandLine);

        Assert.That(root.Diagnose().Verdict, Is.EqualTo(verdict), root.Diagnose().ToString);
    }

    [Test]
    public void An_image_gets_the_microcode_and_the_options_of_its_add_ons([Values("boot", "efi", "boot/efi")] string esp)
    {
        using MadeUpRoot root = Fedora(Fresh).Put("proc/cmdline", "quiet")
            .Put($"{esp}/EFI/Linux/fedora+3-0.efi", Uki(Linux, Stub("257"), Text(".uname", "6.13.1"), (".initrd", Stale)));

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", "ukify: sudo kernel-install add 6.13.1 ");
        root.Put($"{esp}/EFI/Linux/fedora.efi.extra.d/ucode.addon.efi", Uki((".ucode", New))).Diagnose().Is(Verdict.Pass);
        root.Put($"{esp}/loader/addons/off.addon.efi", Uki(Text(".cmdline", "dis_ucode_ldr"))).Diagnose()
            .Says("PB1201", "/etc/kernel/cmdline");
    }

    [TestCase("", null, "c-6.10.efi")]
    [TestCase("default a-*", null, "a-6.9.efi")]
    [TestCase("default nonesuch", null, "c-6.10.efi")]
    [TestCase("default a-*", "LoaderEntryDefault", "b-6.1.efi")]
    [TestCase("default a-*", "LoaderEntryOneShot", "b-6.1.efi")]
    [TestCase("default a-*", "LoaderEntryLastBooted", "a-6.9.efi")]
    [TestCase("default @saved", "LoaderEntryLastBooted", "b-6.1.efi")]
    public void Systemd_boot_goes_by_its_variables_its_default_and_its_order(string setting, string? variable, string expected)
    {
        using MadeUpRoot root = Arch("rw").Put("efi/loader/loader.conf", setting);
        foreach (string name in new[] { "a-6.9", "b-6.1", "c-6.9", "c-6.10", "d-7+0-3" })
        {
            root.Put($"efi/EFI/Linux/{name}.efi", Uki(Linux, (".initrd", Fresh)));
        }

        root.Put(Variable.Replace("{0}", variable), [7, 0, 0, 0, .. System.Text.Encoding.Unicode.GetBytes("b-6.1.efi\0")]);

        Assert.That(root.Diagnose().Forecast!.Boot!.Entry.Title, Is.EqualTo(expected));
    }

    // The example of the Version Format Specification.
    [Test]
    public void Versions_sort_as_specified()
    {
        string[] ascending =
            "122.1 123~rc1-1 123 123-a 123-a.1 123-1 123-1.1 123^post1 123.a-1 123.1-1 123a-1 124-1".Split(' ');

        Assert.That(ascending.AsEnumerable().Reverse().Order(VersionOrder.Instance), Is.EqualTo(ascending));
    }
}
