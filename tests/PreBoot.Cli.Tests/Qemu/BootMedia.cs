using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>
/// Makes partitions and disks of Debian's own boot loaders and kernels, with a synthetic patch of revision 0xf0.
/// </summary>
internal sealed class BootMedia(TempFolder folder)
{
    /// <summary>On a busy host, Linux would otherwise take late timer ticks for a broken timer.</summary>
    public const string Console = "console=ttyS0 no_timer_check";

    public static byte[] EarlyCpio => EarlyArchive.Build([new SyntheticPatch(0x506e3, 0xf0).ToIntel()]);

    public static string XenEfi => DebianPackage.PathOf("xen-hypervisor-4.17-amd64", "boot/xen-4.17-amd64.efi");

    /// <summary>A folder for the EFI system partition.</summary>
    public string SystemdBoot(string options = Console, byte[]? initrd = null)
    {
        Copy(Systemd("systemd-bootx64.efi"), "EFI/BOOT/BOOTX64.EFI");
        folder.Write("esp/loader/entries/linux.conf", $"linux /vmlinuz\ninitrd /ucode.img\noptions {options}\n");
        return WithLinux(initrd);
    }

    /// <summary>A folder for the EFI system partition.</summary>
    public string Grub()
    {
        Copy(
            DebianPackage.PathOf("grub-efi-amd64-bin", "usr/lib/grub/x86_64-efi/monolithic/grubx64.efi"), "EFI/BOOT/BOOTX64.EFI");
        folder.Write("esp/EFI/debian/grub.cfg", $"linux /vmlinuz {Console}\ninitrd /ucode.img\nboot\n");
        return WithLinux(initrd: null);
    }

    /// <summary>A folder for the EFI system partition.</summary>
    public string Xen(string options)
    {
        Copy(XenEfi, "EFI/BOOT/BOOTX64.EFI");
        folder.Write(
            "esp/EFI/BOOT/BOOTX64.cfg",
            $"[global]\ndefault=xen\n[xen]\noptions=console=com1 com1=115200 {options}\nkernel=dom0\nramdisk=ucode.img\n");
        folder.Write("esp/EFI/BOOT/dom0", new byte[4096]);
        folder.Write("esp/EFI/BOOT/ucode.img", EarlyCpio);
        return folder.PathOf("esp");
    }

    /// <summary>A partition's folder as a disk image.</summary>
    public string Image(string partition, string format)
    {
        Tool.Require("qemu-img", "qemu-utils").Succeed("convert", "-O", format, $"fat:{partition}", folder.PathOf("disk"));
        return folder.PathOf("disk");
    }

    /// <summary>A CD from which a BIOS starts GRUB.</summary>
    public string BiosCd()
    {
        string modules = DebianPackage.PathOf("grub-pc-bin", "usr/lib/grub/i386-pc");
        folder.Write("esp/boot/grub/grub.cfg", $"linux /vmlinuz {Console}\ninitrd /ucode.img\nboot\n");
        new Tool(DebianPackage.PathOf("grub-common", "usr/bin/grub-mkimage")).Succeed(
            "-d", modules, "-O", "i386-pc-eltorito", "-p", "/boot/grub", "-o", folder.PathOf("esp/grub.img"),
            "biosdisk", "iso9660", "normal", "linux", "boot");
        Tool.Require("xorriso", "xorriso").Succeed(
            "-as", "mkisofs", "-R", "-b", "grub.img", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table",
            "-o", folder.PathOf("cd.iso"), WithLinux(initrd: null));
        return folder.PathOf("cd.iso");
    }

    /// <summary>A unified kernel image on the stub of systemd 252.</summary>
    public string Unified(string microcodeSection)
    {
        (string Name, string File, uint Address)[] sections =
        [
            (".cmdline", folder.Write("cmdline", Console), 0x30000),
            (microcodeSection, folder.Write("ucode", EarlyCpio), 0x40000),
            (".linux", DebianKernel.Linux612, 0x2000000),
        ];
        Tool.Require("objcopy", "binutils").Succeed([
            .. sections.SelectMany(section => (string[])
                ["--add-section", $"{section.Name}={section.File}", "--change-section-vma", $"{section.Name}={section.Address}"]),
            Systemd("linuxx64.efi.stub"), folder.PathOf("uki.efi")]);
        return folder.PathOf("uki.efi");
    }

    private static string Systemd(string name) => DebianPackage.PathOf("systemd-boot-efi", $"usr/lib/systemd/boot/efi/{name}");

    private string WithLinux(byte[]? initrd)
    {
        Copy(DebianKernel.Linux612, "vmlinuz");
        folder.Write("esp/ucode.img", initrd ?? EarlyCpio);
        return folder.PathOf("esp");
    }

    private void Copy(string file, string name) => folder.Write($"esp/{name}", File.ReadAllBytes(file));
}
