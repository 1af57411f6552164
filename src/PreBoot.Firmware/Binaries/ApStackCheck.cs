using System.Numerics;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Explains what goes wrong when EDK II's MP services wake more APs than they have made room for.</summary>
/// <remarks>
/// MpInitLib allocates one block: a stack for each of PcdCpuMaxLogicalProcessorNumber processors, perhaps one more for alignment,
/// and its data. Every AP answers the broadcast and takes the next stack, unchecked. A PCD database has no names, so the token is
/// known by its value, which must account for the size of that block.
/// </remarks>
internal static class ApStackCheck
{
    // The data behind the stacks takes less than this for each processor, and a few pages besides.
    private const long DataForEach = 1024, FixedData = 16 << 10;

    public static Finding? Run(BinaryHost host, bool hasFailed)
    {
        if (FindStacks(host) is not { } block)
        {
            return null;
        }

        int processors = host.Machine.Spec.ProcessorCount;
        PcdToken? limit = host.Set.Binaries.SelectMany(binary => binary.Peim.Pcds?.Tokens ?? [])
            .Where(token => token is { Size: sizeof(uint), Value: > 1 } && Explains((long)token.Value, block.Size))
            .MaxBy(token => token.Value);
        long room = (long?)limit?.Value ?? block.Size / BinaryHost.ApStackSize;

        // Anything less than a token that fits the usual stack size is a guess, good only for explaining a failure.
        bool isCertain = limit is not null && Fits(room, block.Size, BinaryHost.ApStackSize);
        return room < processors && (isCertain || hasFailed)
            ? BinaryFindings.TooManyProcessors(block, processors, room, limit)
            : null;
    }

    // The first large allocation of the module with MP services. A shadow of patches may follow, and be larger.
    private static MemoryRegion? FindStacks(BinaryHost host) => host.Memory.Allocations
        .Where(region => region.Size >= 2 * BinaryHost.ApStackSize && host.Set.ProvidesMpServices(region.Owner))
        .MinBy(region => region.Address);

    private static bool Explains(long count, long size) =>
        size / count >= PhysicalMemory.PageSize && Fits(count, size, 1L << BitOperations.Log2((ulong)(size / count)));

    private static bool Fits(long count, long size, long stackSize) =>
        size - (count * stackSize) is >= 0 and var rest && rest <= stackSize + (count * DataForEach) + FixedData;
}
