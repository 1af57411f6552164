using System.Diagnostics;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Boots a guest under QEMU, on the processors of an emulated machine.</summary>
internal static class GuestRun
{
    private const int BaseMemoryMiB = 512;

    /// <summary>Linux unpacks an initrd into memory, and gives it half of that at most.</summary>
    private const int MemoryPerInitrdByte = 16;

    // All of it stays below 4 GiB, where QEMU puts an initrd.
    private const int MaxMemoryMiB = 3072;

    /// <summary>
    /// Leaves the machine with the revisions and loads that the guest brought about, and reports the ending's finding to it.
    /// </summary>
    /// <exception cref="PreBootException">
    /// QEMU is missing or fails, cannot present the machine, or the guest's image is damaged.
    /// </exception>
    /// <exception cref="OperationCanceledException">The token was cancelled. QEMU has ended.</exception>
    public static QemuResult Run(
        Machine machine, Guest guest, GuestInputs inputs, QemuOptions options, CancellationToken cancellation = default)
    {
        var topology = new QemuTopology(machine);
        string program = QemuProcess.Locate(options.Program);
        machine.Stage = guest.Kind == GuestKind.Firmware ? Stage.Pei : Stage.Kernel;
        Task<MsrSites>? sites = options.Bridge == BridgeMode.Plain
            ? null
            : Task.Run(
                () => guest.FindSites(machine.Spec.Vendor, all: options.Bridge == BridgeMode.AllSites), CancellationToken.None);

        using var files = new ScratchFiles();
        ScratchFile serial = files.Add(), resetLog = files.Add();
        string[] arguments =
        [
            "-machine", "pc", "-accel", "tcg", "-m", $"{MemoryMiB(inputs)}",
            "-nodefaults", "-no-user-config", "-display", "none", "-nic", "none",
            "-serial", $"file:{serial.Path}",
            "-device", $"isa-debug-exit,iobase={Hex.Number(DebugExit.Port)},iosize=4",

            // A reset ends QEMU, and only its log tells a triple fault from a reboot.
            "-no-reboot", "-d", "cpu_reset", "-D", resetLog.Path,
            .. sites is null ? [] : (string[])["-S", "-gdb", "stdio"],
            .. topology.Arguments,
            .. guest.Arguments(inputs, content => files.Add(content.Span).Path),
            .. options.ExtraArguments,
        ];
        options.Starting?.Invoke([program, .. arguments]);

        var running = Stopwatch.StartNew();
        using var qemu = new QemuProcess(program, arguments);
        MsrBridge? bridge = sites is null
            ? null
            : new(new GdbClient(new GdbChannel(qemu.Output, qemu.Input), topology.ThreadIds), machine);
        var progress = new BootProgress(machine, bridge, awaitsReport: options.Until is null);
        var log = new SerialLog(serial);
        Ending ending = new Supervisor(qemu, bridge, guest, options, log, progress, resetLog).AwaitEnding(sites, cancellation);
        return Record(machine, new QemuResult(progress.IsBridged, ending)
        {
            Accesses = [.. progress.Accesses],
            Serial = log.Taken,
            Remarks = progress.Remarks,
            Duration = running.Elapsed,
        });
    }

    private static long MemoryMiB(GuestInputs inputs)
    {
        long given = (long)inputs.Initrd.Length + inputs.Dom0Kernel.Length;
        return Math.Min(MaxMemoryMiB, BaseMemoryMiB + ((given * MemoryPerInitrdByte) >> 20));
    }

    private static QemuResult Record(Machine machine, QemuResult result)
    {
        if (result.Ending.Finding is { } finding)
        {
            machine.Report(finding);
        }

        if (!result.IsBridged)
        {
            machine.Report(QemuFindings.PlainBoot());
        }

        return result;
    }

    private sealed class ScratchFiles : IDisposable
    {
        private readonly List<ScratchFile> files = [];

        public ScratchFile Add(ReadOnlySpan<byte> content = default)
        {
            files.Add(new ScratchFile(content));
            return files[^1];
        }

        public void Dispose() => files.ForEach(file => file.Dispose());
    }
}
