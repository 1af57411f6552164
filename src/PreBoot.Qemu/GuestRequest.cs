using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What to boot under QEMU. Without a kernel, firmware or a disk, that is PreBoot's own image.</summary>
public sealed record GuestRequest
{
    /// <summary>Linux, a unified kernel image, Xen, another Multiboot or PVH kernel, or a UEFI application.</summary>
    public string? KernelPath { get; init; }

    /// <summary>A raw, qcow2 or ISO image to boot from, or a folder as the EFI system partition. It is never written.</summary>
    public string? DiskPath { get; init; }

    /// <summary>Whether to boot through the distribution's OVMF, in place of QEMU's BIOS.</summary>
    public bool UsesUefi { get; init; }

    /// <summary>Firmware of your own: an EDK II build, or any raw image to run from the reset vector.</summary>
    public string? FirmwarePath { get; init; }

    /// <summary>Where the firmware's first byte is when it runs from a copy.</summary>
    public ulong? FirmwareAddress { get; init; }

    /// <summary>The processor mode of the firmware's code: 16, 32 or 64. The default is 32.</summary>
    public int? FirmwareBitness { get; init; }

    /// <summary>Initrds, which are joined as a boot loader joins them.</summary>
    public IReadOnlyList<string> InitrdPaths { get; init; } = [];

    /// <summary>The kernel's command line.</summary>
    public string? CommandLine { get; init; }

    /// <summary>Xen's dom0 kernel.</summary>
    public string? Dom0Path { get; init; }

    /// <summary>The command line of the dom0 kernel.</summary>
    public string? Dom0CommandLine { get; init; }

    /// <summary>
    /// The patches that the firmware has, wherever firmware is named. Otherwise they go into PreBoot's own image, or into an
    /// early archive in front of the initrd.
    /// </summary>
    public PatchSet? Microcode { get; init; }
}
