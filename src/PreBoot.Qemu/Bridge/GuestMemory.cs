using PreBoot.Hardware;

namespace PreBoot.Qemu;

/// <summary>Guest memory through the page tables of the processor that is loading, as its update engine would read it.</summary>
internal sealed class GuestMemory(GdbClient gdb) : IMemoryReader
{
    private byte[] largest = [];

    public int Processor { get; set; }

    public ReadOnlyMemory<byte> Read(ulong address, int length)
    {
        byte[] bytes = new byte[length];
        if (!gdb.TryReadMemory(Processor, address, bytes))
        {
            return default;
        }

        // Each load is recorded with its patch, and hundreds of cores can share one copy.
        return length < largest.Length ? bytes : largest = bytes.AsSpan().SequenceEqual(largest) ? largest : bytes;
    }
}
