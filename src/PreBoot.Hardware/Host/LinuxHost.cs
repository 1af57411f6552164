using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using Microsoft.Win32.SafeHandles;
using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Reads what Linux tells of its processors, with or without root. It changes nothing.</summary>
/// <param name="root">The folder that holds <c>dev</c>, <c>proc</c> and <c>sys</c>.</param>
internal sealed class LinuxHost(string root = "/")
{
    public const string Cpuinfo = "/proc/cpuinfo";

    private readonly RootFolder folder = new(root);

    /// <summary>Takes the place of plain reading, for a caller that keeps account of the files.</summary>
    public Func<string, string?>? TextSource { get; init; }

    /// <summary>Whether the CPUID instruction describes the same machine as the files do.</summary>
    public bool CanExecuteCpuid => root == "/" && X86Base.IsSupported;

    public bool HasCpuinfo => File.Exists(folder.Locate(Cpuinfo));

    /// <summary>Executes CPUID on whichever processor runs this thread.</summary>
    public static CpuidResult ExecuteCpuid(uint leaf, uint subleaf)
    {
        (int eax, int ebx, int ecx, int edx) = X86Base.CpuId((int)leaf, (int)subleaf);
        return new((uint)eax, (uint)ebx, (uint)ecx, (uint)edx);
    }

    public string PathOf(string absolutePath) => root.TrimEnd('/') + absolutePath;

    /// <summary>Null if the file is missing, or needs root.</summary>
    public string? ReadText(string path)
    {
        if (TextSource is not null)
        {
            return TextSource(path);
        }

        try
        {
            string? file = folder.Locate(path);
            return File.Exists(file) ? File.ReadAllText(file) : null;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Asks the cpuid driver. Null if it is not loaded, or needs root.</summary>
    public CpuidResult? ReadCpuid(int cpu, uint leaf, uint subleaf)
    {
        Span<uint> registers = stackalloc uint[4];
        return TryRead($"/dev/cpu/{cpu}/cpuid", leaf + ((long)subleaf << 32), MemoryMarshal.AsBytes(registers))
            ? new(registers[0], registers[1], registers[2], registers[3])
            : null;
    }

    /// <summary>Asks the msr driver. Null if it is not loaded or needs root, or if the processor has no such register.</summary>
    public ulong? ReadMsr(int cpu, Msr msr)
    {
        Span<byte> value = stackalloc byte[8];
        return TryRead($"/dev/cpu/{cpu}/msr", msr.Index, value) ? BinaryPrimitives.ReadUInt64LittleEndian(value) : null;
    }

    /// <summary>The online processors.</summary>
    /// <exception cref="PreBootException"><c>/proc/cpuinfo</c> is missing, or names no x86 processor.</exception>
    public List<ObservedProcessor> ReadProcessors()
    {
        string text = ReadText(Cpuinfo) ?? throw Unreadable(null, "The file is missing, or may not be read.");
        List<ObservedProcessor> processors =
            [.. ProcCpuinfo.Parse(text, (line, cause) => Unreadable(line, cause)).Select(Complete)];
        return processors.Count > 0 ? processors : throw Unreadable(null, "It lists no processor.");

        PreBootException Unreadable(int? line, string cause) => new(
            new Finding(FindingCode.UnknownHost, Severity.Error, "cannot identify this host's processors", cause,
                "This needs Linux on x86, with /proc mounted. Elsewhere, describe the machine in a machine file.")
            { Location = new(PathOf(Cpuinfo), Line: line) });
    }

    private ObservedProcessor Complete(ObservedProcessor cpu) => cpu with
    {
        Revision = cpu.Revision ?? ReadLoaderAttribute(cpu.Number, "version"),
        PlatformId = cpu.Vendor?.HasPlatformIds != true ? null
            : ReadLoaderAttribute(cpu.Number, "processor_flags") is > 0 and <= 0x80 and uint flags ? BitOperations.Log2(flags)
            : (int?)((ReadMsr(cpu.Number, Msr.PlatformId) >> 50) & 7),
    };

    private uint? ReadLoaderAttribute(int cpu, string name) =>
        ProcCpuinfo.ParseNumber(ReadText($"/sys/devices/system/cpu/cpu{cpu}/microcode/{name}"));

    private bool TryRead(string device, long offset, Span<byte> into)
    {
        string? file = folder.Locate(device);
        if (offset < 0 || !File.Exists(file))
        {
            return false;
        }

        try
        {
            using SafeFileHandle handle = File.OpenHandle(file, share: FileShare.ReadWrite);
            return RandomAccess.Read(handle, into, offset) == into.Length;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
