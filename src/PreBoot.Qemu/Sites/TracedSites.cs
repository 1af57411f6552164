using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Chooses as few breakpoints as will catch every access that compiled code makes on one vendor's processors.</summary>
internal static class TracedSites
{
    /// <summary>Intel's write, CPUID and read of the revision take a few dozen bytes.</summary>
    private const ulong SequenceLength = 128;

    public static MsrSites Find(IEnumerable<CodeRegion> code, Vendor vendor, bool followsStack = false)
    {
        uint revisionMsr = Msr.BiosSignId.Index;
        ILookup<uint, MsrUse> traced = SiteTracer.Trace(code, MsrBridge.MsrsOf(vendor), followsStack);
        MsrUse[] uses = [.. traced.SelectMany(ofMsr => ofMsr.Key == revisionMsr ? OwnSequences([.. ofMsr], vendor) : ofMsr)];

        // A site needs no breakpoint of its own if every way to it passes another site just before.
        HashSet<ulong> sites = [.. uses.Select(use => use.Address)];
        ILookup<bool, MsrUse> follows = uses.ToLookup(use => use.After is { } earlier && sites.Contains(earlier));
        HashSet<ulong> breakpoints = [.. follows[false].Select(use => use.Address)];
        HashSet<ulong> leads =
        [
            .. follows[true].Select(use => use.After!.Value),
            .. uses.Where(use => use.IsCall).Select(use => use.Address),
        ];
        return new MsrSites(breakpoints, leads, MayLoad: traced[Msr.LoadTriggerOf(vendor).Index].Any(use => use.IsWrite));
    }

    /// <summary>
    /// A kernel has code for both vendors, and they share the revision MSR. Intel's code writes it just before reading it, and
    /// AMD's never writes it.
    /// </summary>
    private static IEnumerable<MsrUse> OwnSequences(MsrUse[] uses, Vendor vendor)
    {
        SortedSet<ulong> writes = [.. uses.Where(use => use.IsWrite).Select(use => use.Address)];
        bool IsIntels(MsrUse use) =>
            writes.GetViewBetween(use.Address - Math.Min(use.Address, SequenceLength), use.Address).Count > 0;

        // On AMD a read stays unless it comes straight after the write, since one vendor's function may follow the other's.
        return vendor == Vendor.Intel
            ? uses.Where(IsIntels)
            : uses.Where(use => !use.IsWrite && !(use.After is { } earlier && writes.Contains(earlier)));
    }
}
