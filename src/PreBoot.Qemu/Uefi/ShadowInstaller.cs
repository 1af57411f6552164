using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>One call of the shadow PPI.</summary>
/// <param name="Processor">Who made it.</param>
/// <param name="AccessesBefore">How many accesses the guest had made by then.</param>
/// <param name="Processors">The signature and platform id of each processor that the firmware asked for.</param>
/// <param name="Address">The buffer that it got.</param>
/// <param name="Content">What that held. Empty if nothing matched.</param>
internal sealed record ShadowCall(
    int Processor, int AccessesBefore, IReadOnlyList<CpuIdentity> Processors, ulong Address, ReadOnlyMemory<byte> Content);

/// <summary>Adds <see cref="ShadowModule"/> to the PEI volume in guest memory, and sees what comes of it.</summary>
internal sealed class ShadowInstaller
{
    private const int SectionHeaderSize = 4;

    /// <summary>A module that runs in place must lie as its sections are aligned.</summary>
    private const int ImageAlignment = 32;

    private readonly PeiVolume volume;
    private readonly byte[] addedFiles;
    private readonly ulong entryPoint;
    private readonly ulong served;

    /// <param name="image">The firmware.</param>
    /// <param name="patches">What the module offers.</param>
    /// <param name="storeAddress">Where they lie in flash.</param>
    /// <exception cref="PreBootException">The firmware has no place for the module.</exception>
    public ShadowInstaller(UefiImage image, IReadOnlyList<Patch> patches, uint storeAddress)
    {
        volume = image.FindPeiVolume();
        ShadowCode code = ShadowAssembler.Assemble(volume.Is64Bit, patches, storeAddress);

        // A raw section in front of the image's own brings it into line.
        long padding = (long)FreeAddress + FfsFile.HeaderSize + SectionHeaderSize;
        long imageBase = (padding + SectionHeaderSize).AlignUp(ImageAlignment);
        byte[] module = FfsFile.Build(ShadowModule.FileName, FfsFile.PeimType,
        [
            .. FfsSection.Build(FfsSectionType.Raw, new byte[imageBase - SectionHeaderSize - padding]),
            .. FfsSection.Build(FfsSectionType.Pe32, ShadowModule.ToImage(code, volume.Is64Bit, (ulong)imageBase)),
        ]);
        addedFiles = [.. module, .. new byte[module.Length.AlignUp(FfsFile.Alignment) - module.Length], .. AprioriFile()];
        entryPoint = (ulong)imageBase + PeWriter.CodeAddress;
        served = entryPoint + code.ServedOffset;

        int room = Original.Bytes.Length - Original.FreeOffset;
        if (room < addedFiles.Length || !Original.ErasesToOnes)
        {
            throw new PreBootException(ChainFindings.CannotAddModule(
                image.Source, $"The module takes {addedFiles.Length} bytes of free space, and the PEI volume has {room}."));
        }
    }

    private FirmwareVolume Original => volume.Entry.Volume;

    private ulong FreeAddress => volume.Address + (ulong)Original.FreeOffset;

    /// <summary>To be called at each reset: after S3, firmware may unpack the volume again.</summary>
    public void Track(Tracking tracking)
    {
        CodeMap code = tracking.Code;
        code.Set(new Trap(TrapKind.Execute, entryPoint), GuestStage.Firmware, _ => tracking.Progress.ShadowModuleRan = true);
        code.Set(new Trap(TrapKind.Execute, served), GuestStage.Firmware, processor => Record(tracking, processor));
        if (!volume.Entry.IsCompressed)
        {
            Install(tracking.Gdb, processor: 0);
            return;
        }

        var unpacked = new Trap(TrapKind.Write, volume.Address + (ulong)Original.Bytes.Length - 1);
        code.Set(unpacked, GuestStage.Firmware, processor =>
        {
            // The memory may only have been cleared so far.
            ReadOnlySpan<byte> header = Original.Bytes.Span[..FirmwareVolume.HeaderSize];
            if (tracking.Read(processor, volume.Address, header.Length).Span.SequenceEqual(header))
            {
                Install(tracking.Gdb, processor);
                code.Clear(unpacked);
            }
        });
    }

    private static void Record(Tracking tracking, int processor)
    {
        Registers registers = tracking.Gdb.ReadRegisters(processor);
        int count = (int)Math.Min((uint)registers.Rcx, MachineSpec.MaxProcessors);
        byte[] ids = tracking.Read(processor, (uint)registers.Rdx, count * ShadowAssembler.CpuIdSize).ToArray();
        CpuIdentity[] processors =
        [
            .. ids.Chunk(ShadowAssembler.CpuIdSize).Select(id =>
                new CpuIdentity(Vendor.Intel, new CpuSignature(Dwords.Read(id, 0)), id[ShadowAssembler.CpuIdPlatform])),
        ];
        uint size = Math.Min((uint)registers[GdbRegister.Rdi], FirmwareGuest.MaxSize);
        var buffer = new AddressRange(size == 0 ? 0 : (uint)registers[GdbRegister.Rsi], size);
        ReadOnlyMemory<byte> content = tracking.Dump(processor, buffer);
        tracking.Progress.ShadowCalls.Add(new(processor, tracking.Progress.Accesses.Count, processors, buffer.Start, content));
    }

    /// <summary>The list of modules that run first, with ours. In the order of the volume it would come after CpuMpPei.</summary>
    private byte[] AprioriFile()
    {
        byte[] names = [.. Original.PeiApriori.Append(ShadowModule.FileName).SelectMany(name => name.ToByteArray())];
        return FfsFile.Build(FfsFile.PeiAprioriName, FfsFile.FreeformType, FfsSection.Build(FfsSectionType.Raw, names));
    }

    private void Install(GdbClient gdb, int processor)
    {
        gdb.WriteMemory(processor, FreeAddress, addedFiles);
        if (Original.PeiAprioriFile is { } old)
        {
            byte deleted = (byte)(old.Bytes.Span[FfsFile.StateOffset] & ~FfsFile.Deleted);
            gdb.WriteMemory(processor, volume.Address + (ulong)old.Offset + FfsFile.StateOffset, deleted);
        }
    }
}
