using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>A binary as the dispatcher sees it, for one pass through PEI.</summary>
internal sealed class BinaryModule(PlacedBinary binary) : PeiModule
{
    private bool isRegistered;
    private int runs;

    public override string Name => binary.Peim.Name;

    public override IReadOnlyList<PpiId> Produces => binary.Produces;

    /// <summary>Whether it has called RegisterForShadow, and is still to run a second time.</summary>
    public bool WantsShadow => isRegistered && runs == 1;

    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        BinaryHost host = pei.Binaries!;
        ulong address = Load(host);
        host.Interpreter.Code.Add(
            new CodeModule(Name, address, binary.Size) { FindFunction = binary.Peim.Symbols.Find });
        runs++;
        host.Dispatching = this;
        ulong status = await host.CallAsync(address + binary.EntryPoint, binary.FileHandle, CoreLayout.ServicesPointer);
        host.Dispatching = null;
        return host.Guest.Decode(status);
    }

    public EfiStatus RegisterForShadow(ulong fileHandle)
    {
        if (fileHandle != binary.FileHandle)
        {
            return EfiStatus.NotFound;
        }

        EfiStatus status = isRegistered ? EfiStatus.AlreadyStarted : EfiStatus.Success;
        isRegistered = true;
        return status;
    }

    /// <summary>What is still unmet of its dependency expression.</summary>
    public string Unmet(PpiDatabase ppis) => binary.Peim.Depex.Lacking(ppis.Contains)!;

    internal override bool IsReady(PpiDatabase ppis) => binary.Peim.IsApriori || binary.Peim.Depex.IsSatisfied(ppis.Contains);

    internal override IEnumerable<PpiId> Lacks(PpiDatabase ppis) => binary.Peim.Depex.Missing(ppis.Contains).Select(PpiId.Of);

    private ulong Load(BinaryHost host)
    {
        if (!host.Pei.State.HasPermanentMemory || !binary.Peim.Image.CanRelocate)
        {
            return binary.EarlyAddress;
        }

        MemoryRegion region = host.Memory.AllocateForCore(binary.Size, $"image of {Name}");
        host.Machine.Memory.Share(region.Address, binary.LaidOutAt(region.Address));
        return region.Address;
    }
}
