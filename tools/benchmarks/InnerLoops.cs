using BenchmarkDotNet.Attributes;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Benchmarks;

[MemoryDiagnoser(displayGenColumns: false)]
public class InnerLoops
{
    private readonly ReadOnlyMemory<byte> mebibyte = new SyntheticPatch(0xa06d1, 1) { Size = 1 << 20 }.ToIntel().Bytes;
    private readonly BootPlan plan = new(new Boot(new MachineSpec("eight", Vendor.Intel, [new PackageSpec(0x50654, 1, 4, 2)])));
    private readonly BootSession booted = new Boot("two-socket").Start();
    private ulong seed;

    [Benchmark(Description = "checksum of 1 MiB, a dword at a time")]
    public uint ScalarChecksum()
    {
        ReadOnlySpan<byte> bytes = mebibyte.Span;
        uint sum = 0;
        for (int offset = 0; offset < bytes.Length; offset += 4)
        {
            sum += Dwords.Read(bytes, offset);
        }

        return sum;
    }

    [Benchmark(Description = "checksum of 1 MiB")]
    public uint VectorChecksum() => Dwords.Sum(mebibyte.Span);

    [Benchmark(Description = "boot and checks, 8 processors")]
    public bool BootOfEight() => plan.Run(new Schedule(seed++)).Report().Ok;

    [Benchmark(Description = "fork, 32 processors")]
    public BootSession Fork() => booted.Fork();
}
