using PreBoot.Firmware;

namespace MyFirmware;

/// <summary>What the board tells other modules.</summary>
public interface IBoardInfo
{
    int Sockets { get; }
}

/// <summary>What PEI leaves for DXE.</summary>
public sealed record RevisionHob(uint Revision) : Hob(new Guid("5d0c7e1a-92b4-4f63-a8d5-1e6f30c9b742"));

/// <summary>Once microcode is loaded, notes the revision in a HOB and installs the board's PPI.</summary>
public sealed class BoardModule : PeiModule, IBoardInfo
{
    public static PpiId<IBoardInfo> Ppi { get; } = new(new Guid("8f3b6a20-47c1-4d9e-b052-c7a91e84d6f3"), "BoardInfo");

    public int Sockets => 2;

    public override IReadOnlyList<PpiId> Consumes => [Ppis.MicrocodeLoaded];

    public override IReadOnlyList<PpiId> Produces => [Ppi];

    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        pei.CreateHob(new RevisionHob(await pei.Cpu.ReadRevisionAsync()));
        await pei.InstallPpiAsync(Ppi, this);
        return EfiStatus.Success;
    }
}
