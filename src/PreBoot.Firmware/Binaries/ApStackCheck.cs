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
        int processors = host.Machine.Spec.ProcessorCount;
        string? module = host.Set.Binaries.FirstOrDefault(binary => binary.Produces.Contains(Ppis.MpServices)
            && host.Memory.Allocations.Any(region => region.Owner == binary.Peim.Name))?.Peim.Name;
        if (module is null)
        {
            return null;
        }

        // The stacks are the module's first large allocation. A shadow of patches may follow, and be larger.
        MemoryRegion? block = host.Memory.Allocations.Where(region => region.Owner == module)
            .OrderBy(region => region.Address).FirstOrDefault(region => region.Size >= 2 * BinaryHost.ApStackSize);
        if (block is null || block.Size >= (long)processors * BinaryHost.ApStackSize + BinaryHost.ApStackSize + FixedData)
        {
            return null;
        }

        List<PcdToken> tokens =
        [
            .. host.Set.Binaries.SelectMany(binary => binary.Peim.Pcds?.Tokens ?? [])
                .Where(token => token is { Size: sizeof(uint), Value: > 1 } && Explains((long)token.Value, block.Size)),
        ];
        if (tokens.Exists(token => token.Value >= (ulong)processors))
        {
            return null;
        }

        if (tokens.MaxBy(token => token.Value) is { } limit && (hasFailed || Fits((long)limit.Value!, block.Size, BinaryHost.ApStackSize)))
        {
            return BinaryFindings.TooManyProcessors(module, block, processors, (long)limit.Value!, limit);
        }

        long room = block.Size / BinaryHost.ApStackSize;
        return hasFailed && room < processors ? BinaryFindings.TooManyProcessors(module, block, processors, room, token: null) : null;
    }

    private static bool Explains(long count, long size) =>
        size / count >= PhysicalMemory.PageSize && Fits(count, size, 1L << BitOperations.Log2((ulong)(size / count)));

    private static bool Fits(long count, long size, long stackSize) =>
        size - (count * stackSize) is >= 0 and var rest && rest <= stackSize + (count * DataForEach) + FixedData;
}
