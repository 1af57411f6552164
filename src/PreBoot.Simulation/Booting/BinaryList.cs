using System.Collections.Immutable;
using PreBoot.Firmware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The PEI binaries of a boot, and the PPIs and PCD values that stand in for their platform's modules.</summary>
internal sealed record BinaryList(ImmutableArray<Peim> Peims, ImmutableArray<PpiId> Markers, ImmutableArray<string> Pcds)
{
    /// <summary>Lays them out beside a flash image; null if there are none.</summary>
    public BinarySet? Place(FlashImage? image)
    {
        if (!Peims.IsEmpty)
        {
            return new BinarySet(Pcds.IsEmpty ? Peims : PcdOverrides.Apply(Peims, Pcds), Markers, image);
        }

        return Markers.IsEmpty && Pcds.IsEmpty
            ? null
            : throw new PreBootException(BinaryFindings.NeedsBinary(Markers.IsEmpty ? "--pcd" : "--ppi"));
    }
}
