using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>What runs now: the processors, the kernel, and whatever is underneath.</summary>
internal sealed partial class RunningSystem
{
    private readonly SystemFiles files;

    /// <exception cref="PreBootException"><c>/proc/cpuinfo</c> is missing or damaged.</exception>
    public RunningSystem(SystemFiles files)
    {
        this.files = files;
        var host = new LinuxHost(files.Root) { TextSource = path => files.ReadText(path) };
        bool isX86 = !OtherArchitecture().IsMatch(host.ReadText(LinuxHost.Cpuinfo) ?? "");
        Processors = isX86 ? HostCapture.Read(host, readLeaves: false) : [];
        Release = files.ReadText("/proc/sys/kernel/osrelease", isExpected: true)?.Trim() is [_, ..] release ? release : null;
        CommandLine = files.ReadText("/proc/cmdline", isExpected: true)?.Trim();
    }

    /// <summary>None if they are not x86.</summary>
    public IReadOnlyList<ObservedProcessor> Processors { get; }

    /// <summary>Null unless it is Intel or AMD.</summary>
    public Vendor? Vendor => Processors is [var first, ..] ? first.Vendor : null;

    public string? Release { get; }

    public string? CommandLine { get; }

    /// <summary>
    /// Xen's control domain, whose boot files are Xen's too. Without xenfs, the dummy word that GRUB gives such a kernel tells.
    /// </summary>
    public bool IsDom0 => files.ReadText("/proc/xen/capabilities") is { } capabilities
        ? capabilities.Contains("control_d", StringComparison.Ordinal)
        : Words is ["placeholder", ..];

    public bool IsGuest => Processors.Any(cpu => cpu.IsVirtual) && !IsDom0;

    /// <summary>By the marks that Docker, Podman and systemd-nspawn leave.</summary>
    public bool IsContainer => Array.Exists(["/.dockerenv", "/run/.containerenv", "/run/systemd/container"], files.IsFile);

    public KernelLog Log => field ??= IsGuest || IsDom0 ? KernelLog.None : KernelLog.Read(files);

    public DateTime? BootedAt => BootTime().Match(files.ReadText("/proc/stat") ?? "") is { Success: true } match
        ? DateTime.UnixEpoch.AddSeconds(Hex.ParseOrDecimal(match.Groups[1].ValueSpan)!.Value)
        : null;

    // What follows "--" is for init.
    private string[] Words => [.. Settings.WordsOf(CommandLine).TakeWhile(word => word != "--")];

    /// <summary>Each value that the command line gives a parameter.</summary>
    public IEnumerable<string> ValuesOf(string parameter) => Words
        .Where(word => word.StartsWith($"{parameter}=", StringComparison.Ordinal))
        .Select(word => word[(parameter.Length + 1)..].Trim('"'));

    // Keys that only Arm, RISC-V, POWER, s390, MIPS and LoongArch print.
    [GeneratedRegex(@"^(CPU implementer|CPU architecture|isa|timebase|# processors|system type)[ \t]*:", RegexOptions.Multiline)]
    private static partial Regex OtherArchitecture();

    [GeneratedRegex("^btime ([0-9]{1,10})$", RegexOptions.Multiline)]
    private static partial Regex BootTime();
}
