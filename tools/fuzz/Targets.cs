using System.Text;
using PreBoot.Compatibility;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Packaging;
using PreBoot.Qemu;
using PreBoot.Simulation;

namespace PreBoot.Fuzz;

/// <summary>A parser, the folder of its seed files, and its share of the inputs.</summary>
/// <remarks>It may refuse an input with <see cref="PreBootException"/>. Any other exception is a bug.</remarks>
internal sealed record Target(string Name, string Seeds, int Weight, Action<byte[], string> Run);

internal static class Targets
{
    private static readonly MachineDefinition[] Machines =
        [MachineFile.Load("desktop"), new(new MachineSpec("amd", Vendor.Amd, [new PackageSpec(0xa00f11, 0x0a0011d1, 1, 2)]))];

    public static IReadOnlyList<Target> All { get; } =
    [
        .. ((string[])["bundle", "text", "initrd", "compressed", "object", "flash"])
            .Select(seeds => new Target($"read {seeds}", seeds, 3, Read)),
        new("read a pipe", "initrd", 2, ReadPipe),
        new("read a compressed pipe", "compressed", 2, ReadPipe),
        new("boot from flash", "flash", 1, (bytes, _) => BootEach(boot => boot with { Flash = new BootFile("f", bytes) })),
        new(
            "Linux and Xen, initrd",
            "initrd",
            1,
            (bytes, _) => BootKernels(kernel => kernel with { Initrd = new BootFile("f", bytes) })),
        new(
            "Linux and Xen, built in",
            "object",
            1,
            (bytes, _) => BootKernels(kernel => kernel with { Builtin = new BootFile("f", bytes) })),
        new("identify a kernel", "object", 1, (bytes, _) => KernelBuild.Read(new BootFile("f", Identifiable(bytes)))),
        new("command lines", "cmdline", 1, (bytes, _) => BootKernels(kernel => kernel with { CommandLine = Decode(bytes) })),
        new("machine code", "code", 3, (bytes, _) => RunCode(bytes)),
        .. ModuleTargets.All,
        new("machine files", "machine", 3, ReadMachine),
        new("unsafe jumps", "jumps", 1, (bytes, _) => UnsafeJump.Parse(Decode(bytes), "f")),
        new("CPUID dumps", "dump", 2, ImportDump),
        new("QEMU guests", "guest", 1, (bytes, _) => GuestReader.Read(bytes, "f").FindFixedCode(new(Vendor.Intel))),
        new("GDB client", "gdb", 3, ServeGdb),
        new("iucode-tool -tb", "bundle", 1, (bytes, scratch) => Iucode("-tb", bytes, scratch)),
        new("iucode-tool -td", "text", 1, (bytes, scratch) => Iucode("-td", bytes, scratch)),
        new("iucode-tool -tr", "initrd", 1, (bytes, scratch) => Iucode("-tr", bytes, scratch)),
    ];

    private static string Decode(byte[] bytes) => TextFile.Decode(bytes, "f");

    private static void Read(byte[] bytes, string scratch) =>
        _ = VerificationReport.FindFaults([BootInput.Of("f", bytes)]).Count();

    // Without the whole file in memory, every reader takes other paths.
    private static void ReadPipe(byte[] bytes, string scratch)
    {
        var chunks = bytes.Chunk(1 + (bytes.Length % 509)).Select(chunk => new ReadOnlyMemory<byte>(chunk));
        BootReading.Read([new BootInput("f", () => new ByteReader(chunks))]).HandOver();
    }

    /// <summary>Without a banner, nothing would get past the first check.</summary>
    private static byte[] Identifiable(byte[] bytes) => [.. bytes, .. "Linux version 6.12.70\0No sha256 digest for patch ID"u8];

    private static void BootKernels(Func<KernelSetup, KernelSetup> setUp)
    {
        BootEach(boot => boot with { Kernel = setUp(new LinuxSetup()) });
        BootEach(boot => boot with { Kernel = setUp(new XenSetup()) });
    }

    private static void BootEach(Func<Boot, Boot> setUp) => Array.ForEach(Machines, machine => Run(setUp(new Boot(machine))));

    private static void Run(Boot boot) => ThrowIfCrashed(boot.Run().Findings);

    private static void RunCode(byte[] bytes) => ThrowIfCrashed([.. MachineCode.Run(bytes, 32), .. MachineCode.Run(bytes, 64)]);

    // The scheduler turns an exception in emulated code into a finding, which would hide it from the fuzzer.
    private static void ThrowIfCrashed(IReadOnlyList<Finding> findings)
    {
        if (findings.FirstOrDefault(finding => finding.Code is "PB0608" or "PB0609" or "PB0611" or "PB0612") is { } crash)
        {
            throw new InvalidOperationException(crash.Message);
        }
    }

    private static void ReadMachine(byte[] bytes, string scratch)
    {
        MachineDefinition machine = MachineFile.Parse(Decode(bytes));
        if (machine.Spec.ProcessorCount + machine.Events.OfType<HotAdd>().Sum(added => added.Package.ProcessorCount) <= 256)
        {
            // A late load would read whatever path the mutation made up.
            var events = machine.Events.Select(each => each is LateLoad ? new LateLoad(Samples.Microcode) : each);
            Run(new Boot(machine with { Events = [.. events] }) { Microcode = Samples.Microcode, Kernel = new LinuxSetup() });
        }
    }

    private static void ImportDump(byte[] bytes, string scratch)
    {
        string text = MachineImport.FromText(Decode(bytes), "f", keepLeaves: true).Text;
        try
        {
            MachineFile.Parse(text);
        }
        catch (PreBootException exception)
        {
            throw new InvalidOperationException("The importer wrote a machine file that does not load.", exception);
        }
    }

    // Each line is one packet and gets a sound frame, or the checksum would stop nearly every input.
    // A line with a $ goes as it is.
    private static void ServeGdb(byte[] bytes, string scratch)
    {
        IEnumerable<string> packets = Encoding.Latin1.GetString(bytes).Split('\n')
            .Select(
                line => line.Contains('$', StringComparison.Ordinal) ? line : $"+${line}#{line.Sum(letter => letter) % 256:x2}");
        var channel = new GdbChannel(new MemoryStream(Encoding.Latin1.GetBytes(string.Concat(packets))), Stream.Null);
        try
        {
            var bridge = new MsrBridge(new GdbClient(channel, threadIds: [1, 2, 3, 4]), new Machine(Machines[0].Spec));
            var sites = new MsrSites(new HashSet<ulong> { 0 }, new HashSet<ulong>(), MayLoad: true);
            bridge.Serve(() => bridge.Code.Add(new("f", GuestStage.Kernel, AddressRange.Everything, sites)), isOver: () => false);
        }
        catch (GdbProtocolException)
        {
            // The client's own way to refuse.
        }
    }

    private static void Iucode(string type, byte[] bytes, string scratch)
    {
        File.WriteAllBytes(scratch, bytes);
        new IucodeTool(new ToolConsole("iucode_tool", TextWriter.Null, TextWriter.Null), _ => Machines[0].Spec)
            .Run([type, "-L", "-l", bytes.Length % 2 == 0 ? "--ignore-broken" : "--no-strict-checks", scratch]);
    }
}
