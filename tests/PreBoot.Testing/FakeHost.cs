using System.Text;

namespace PreBoot.Testing;

/// <summary>A folder with the files through which Linux shows its processors, to stand as the root path.</summary>
public sealed class FakeHost : IDisposable
{
    private readonly StringBuilder cpuinfo = new();
    private int count;

    public TempFolder Files { get; } = new();

    public string RootOption => $"--root={Files.Root}";

    /// <summary>Adds a processor to <c>/proc/cpuinfo</c>, and its platform id, if there is one, to sysfs.</summary>
    public FakeHost Add(
        string vendor, (int Family, int Model, int Stepping) cpu, uint revision, int? platformId = null, int? core = null)
    {
        if (platformId is { } id)
        {
            Files.Write($"sys/devices/system/cpu/cpu{count}/microcode/processor_flags", $"0x{1 << id:x}\n");
        }

        cpuinfo.Append(FormattableString.Invariant($"""
            processor	: {count}
            vendor_id	: {vendor}
            cpu family	: {cpu.Family}
            model		: {cpu.Model}
            model name	: Made-up   processor
            stepping	: {cpu.Stepping}
            microcode	: 0x{revision:x}
            physical id	: 0
            core id		: {core ?? count}
            flags		: fpu msr


            """));
        count++;
        Files.Write("proc/cpuinfo", cpuinfo.ToString());
        return this;
    }

    /// <summary>Puts bytes where a read of the cpuid or msr device at that offset finds them.</summary>
    public void WriteDevice(string name, long offset, ReadOnlySpan<byte> bytes)
    {
        string path = Files.PathOf(name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using var handle = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write);
        RandomAccess.Write(handle, bytes, offset);
    }

    public void Dispose() => Files.Dispose();
}
