using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>The arguments that make the machine around a guest.</summary>
internal static class QemuCommandLine
{
    private const int BaseMemoryMiB = 512;

    /// <summary>For an initrd on a disk, whose size we do not know.</summary>
    private const int BootLoaderMemoryMiB = 2048;

    /// <summary>Linux unpacks an initrd into memory, and gives it half of that at most.</summary>
    private const int MemoryPerArchiveByte = 16;

    // All of it stays below 4 GiB, where QEMU puts an initrd.
    private const int MaxMemoryMiB = 3072;

    /// <summary>The options with which users give QEMU a disk.</summary>
    private static readonly string[] DiskOptions = ["drive", "blockdev", "cdrom", "hda", "hdb", "hdc", "hdd", "fda", "fdb"];

    /// <summary>The first of a user's own arguments that adds a disk, if any.</summary>
    public static string? DiskOptionIn(IEnumerable<string> arguments) =>
        arguments.FirstOrDefault(word => IsAmong(word, DiskOptions));

    /// <summary>Whether a user's own arguments send QEMU into the background, where it cannot be ended.</summary>
    public static bool Detaches(IEnumerable<string> arguments) => arguments.Any(word => IsAmong(word, ["daemonize"]));

    public static IEnumerable<string> Board(Guest guest, IReadOnlyList<MachineEvent> events, long archiveSize)
    {
        // OVMF's SMM builds need the newer chipset, and Linux needs its newer ACPI tables to add a processor.
        bool needsQ35 = guest.Is(GuestTraits.Uefi) || events.Count > 0;
        int baseMemory = guest.Is(GuestTraits.HasBootLoader) ? BootLoaderMemoryMiB : BaseMemoryMiB;
        long memory = Math.Min(MaxMemoryMiB, baseMemory + ((archiveSize * MemoryPerArchiveByte) >> 20));
        return
        [
            "-machine", needsQ35 ? "q35" : "pc", "-m", $"{memory}",
            "-nodefaults", "-no-user-config", "-display", "none", "-nic", "none",
            .. events.Any(each => each is S3Resume) ? (string[])["-global", "ICH9-LPC.disable_s3=0"] : [],
        ];
    }

    /// <summary>
    /// One host thread for each processor only where that is safe. UEFI always gets a single one: its SMM code crawls on more,
    /// and of two watchpoints that fire at once QEMU reports one.
    /// </summary>
    public static IEnumerable<string> Accelerator(QemuProgram program, Guest guest, IEnumerable<string> usersOwn)
    {
        // QEMU takes the first accelerator that works, and not the last that is named.
        if (usersOwn.Any(word => IsAmong(word, ["accel"])))
        {
            return [];
        }

        return ["-accel", program.IsSafeWithThreads && !guest.Is(GuestTraits.Uefi) ? "tcg,thread=multi" : "tcg,thread=single"];
    }

    /// <summary>
    /// Hides CMPXCHG16B from a kernel whose command line is not ours. It stays where the guest's own programs have to run, since
    /// those built for x86-64-v2 insist on it.
    /// </summary>
    public static IEnumerable<string> Workarounds(QemuProgram program, Guest guest, bool runsPrograms) =>
        program.CorruptsFlags && guest.Is(GuestTraits.HasBootLoader) && !runsPrograms ? ["-global", "x86_64-cpu.cx16=off"] : [];

    // QEMU takes an option with one hyphen or two.
    private static bool IsAmong(string word, string[] options) => word.StartsWith('-') && options.Contains(word.TrimStart('-'));
}
