using System.Numerics;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>
/// EDKII_PEI_SHADOW_MICROCODE_PPI both ways: an instance is a binary's for C#, and <see cref="Members"/> is C#'s.
/// </summary>
internal sealed class ShadowBridge(BinaryHost host, BinaryPpi ppi) : IShadowMicrocodePpi
{
    // EDKII_PEI_MICROCODE_CPU_ID: the signature, and the platform id in a byte.
    private const int IdSize = 8, PlatformIdOffset = 4;

    // A call walks the whole flash.
    private const int Cost = 50_000;

    public static Service[] Members { get; } = [Service.OnBsp("ShadowMicrocode", ServeAsync)];

    public async ValueTask<EfiResult<MicrocodeRegion>> ShadowMicrocodeAsync(
        FirmwareServices services, IReadOnlyCollection<CpuIdentity> processors)
    {
        GuestMemory guest = host.Guest;
        ulong size = host.Memory.AllocateForCore((processors.Count + 2L) * IdSize, "arguments of ShadowMicrocode").Address;
        ulong buffer = size + IdSize, ids = buffer + IdSize;
        foreach ((int index, CpuIdentity cpu) in processors.Index())
        {
            guest.Write(ids + (ulong)(index * IdSize), sizeof(uint), cpu.Signature.Value);
            guest.Write(ids + (ulong)(index * IdSize) + PlatformIdOffset, sizeof(byte), (ulong)cpu.PlatformId);
        }

        EfiStatus status = guest.Decode(await ppi.CallAsync(0, ppi.Address, (ulong)processors.Count, ids, size, buffer));
        return status == EfiStatus.Success
            ? new MicrocodeRegion(guest.Word(buffer), (int)Math.Min(guest.Word(size), MemoryServices.MaxTransfer))
            : status;
    }

    private static async ValueTask<EfiStatus> ServeAsync(BinaryHost host, GuestCall call)
    {
        IShadowMicrocodePpi shadow = host.Bridge.InstanceAt<IShadowMicrocodePpi>(call[0]);
        (ulong count, ulong ids, ulong sizePointer, ulong bufferPointer) = (call[1], call[2], call[3], call[4]);
        if (sizePointer == 0 || bufferPointer == 0 || count > (ulong)MachineSpec.MaxProcessors)
        {
            return EfiStatus.InvalidParameter;
        }

        // EDK II's MP services take whatever they get for Intel's patches, and then read an MSR that AMD lacks.
        if (shadow is ShadowMicrocodeModule && host.Machine.Spec.Vendor == Vendor.Amd
            && host.Set.ProvidesMpServices(host.Caller))
        {
            return EfiStatus.NotFound;
        }

        // As in EDK II's MicrocodeLib, no processor at all asks for every patch.
        List<CpuIdentity> kinds = count == 0 ? [.. AllTargets(host.Machine)] : [];
        for (ulong id = ids; id < ids + (count * IdSize); id += IdSize)
        {
            var signature = new CpuSignature((uint)host.Guest.Read(id, sizeof(uint)));
            kinds.Add(new CpuIdentity(host.Machine.Spec.Vendor, signature, (int)host.Guest.Read(id + PlatformIdOffset, 1)));
        }

        host.Guest.Charge(Cost);
        VirtualTime start = host.Machine.Now;
        EfiResult<MicrocodeRegion> region = await shadow.ShadowMicrocodeAsync(host.Pei, kinds);
        host.Machine.Trace?.Span(host.Cpu, "ShadowMicrocode", start);
        if (region.IsSuccess)
        {
            host.Guest.SetWord(sizePointer, (ulong)region.Value.Size);
            host.Guest.SetWord(bufferPointer, region.Value.Address);
        }

        return region.Status;
    }

    private static IEnumerable<CpuIdentity> AllTargets(Machine machine) =>
        from found in machine.Memory.Flash.Patches
        from target in found.Patch.Targets
        select new CpuIdentity(machine.Spec.Vendor, target.Signature, BitOperations.TrailingZeroCount(target.PlatformMask) % 8);
}
