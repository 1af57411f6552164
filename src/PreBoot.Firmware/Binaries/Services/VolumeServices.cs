using PreBoot.Images;

namespace PreBoot.Firmware;

/// <summary>The firmware volume services for binaries (PI volume 1, 4.5).</summary>
internal readonly struct VolumeServices(GuestMemory guest, IReadOnlyList<MappedVolume> volumes)
{
    private const byte AnyFile = 0;
    private const uint MemoryMapped = 0x200;

    // EFI_FV_FILE_INFO begins with the file's name, and ends with a pointer and 32-bit fields.
    private const int FileTypeOffset = 16, FileAttributesOffset = 20, FileBufferOffset = 24;

    // EFI_FV_INFO: attributes, two GUIDs, a pointer and a 64-bit size.
    private const int FormatOffset = 4, NameOffset = 20, StartOffset32 = 36, StartOffset64 = 40;

    public EfiStatus FindNextVolume(ulong instance, ulong handlePointer)
    {
        if (handlePointer == 0)
        {
            return EfiStatus.InvalidParameter;
        }

        return Give(handlePointer, instance < (ulong)volumes.Count ? volumes[(int)instance].Address : null);
    }

    public EfiStatus FindNextFile(byte type, ulong volumeHandle, ulong handlePointer)
    {
        if (VolumeAt(volumeHandle) is not { } volume)
        {
            return EfiStatus.NotFound;
        }

        ulong previous = guest.Word(handlePointer);
        FfsFile? next = volume.Volume.Files.FirstOrDefault(file =>
            volume.HandleOf(file) > previous && file.Type != FfsFile.PadType && (type == AnyFile || file.Type == type));
        return Give(handlePointer, next is null ? null : volume.HandleOf(next));
    }

    public EfiStatus FindFile(ulong namePointer, ulong volumeHandle, ulong handlePointer)
    {
        if (namePointer == 0 || volumeHandle == 0 || handlePointer == 0)
        {
            return EfiStatus.InvalidParameter;
        }

        Guid name = guest.ReadGuid(namePointer);
        MappedVolume? volume = VolumeAt(volumeHandle);
        FfsFile? found = volume?.Volume.Files.FirstOrDefault(file => file.Name == name && file.Type != FfsFile.PadType);
        return Give(handlePointer, found is null ? null : volume!.HandleOf(found));
    }

    public EfiStatus FindSection(byte type, ulong instance, ulong fileHandle, ulong dataPointer)
    {
        if (FileAt(fileHandle) is not var (volume, file) || instance > int.MaxValue)
        {
            return EfiStatus.NotFound;
        }

        if (volume.SectionsOf(file).Where(each => (byte)each.Type == type).ElementAtOrDefault((int)instance) is not { } section)
        {
            return EfiStatus.NotFound;
        }

        // An empty section has no byte to find, and nobody may read one.
        ulong? address = section.Data.IsEmpty ? fileHandle : volume.AddressOf(section.Data);
        return Give(dataPointer, address ?? throw guest.Crash(BinaryFindings.NotOffered(
            $"{guest.Service} for a compressed section of the flash image", "Give the file that holds it with --peim.")));
    }

    public EfiStatus GetFileInfo(ulong fileHandle, ulong info, bool withAuthentication)
    {
        if (info == 0 || FileAt(fileHandle) is not (_, { } file))
        {
            return EfiStatus.InvalidParameter;
        }

        ulong sizeField = info + FileBufferOffset + (ulong)guest.WordSize;
        guest.Write(info, file.Name);
        guest.Write(info + FileTypeOffset, sizeof(byte), file.Type);
        guest.Write(info + FileAttributesOffset, sizeof(uint), MemoryMapped);
        guest.SetWord(info + FileBufferOffset, fileHandle + (ulong)(file.Size - file.Data.Length));
        guest.Write(sizeField, sizeof(uint), (ulong)file.Data.Length);
        if (withAuthentication)
        {
            guest.Write(sizeField + sizeof(uint), sizeof(uint), 0);
        }

        return EfiStatus.Success;
    }

    public EfiStatus GetVolumeInfo(ulong volumeHandle, ulong info)
    {
        if (info == 0 || VolumeAt(volumeHandle) is not { } volume)
        {
            return EfiStatus.InvalidParameter;
        }

        ulong extendedHeader = guest.Read(volumeHandle + FirmwareVolume.ExtendedHeaderOffset, sizeof(ushort));
        ulong startField = info + (ulong)(guest.WordSize == sizeof(uint) ? StartOffset32 : StartOffset64);
        guest.Write(info, sizeof(uint), guest.Read(volumeHandle + FirmwareVolume.AttributesOffset, sizeof(uint)));
        guest.Write(info + FormatOffset, guest.ReadGuid(volumeHandle + FirmwareVolume.FileSystemOffset));
        guest.Write(info + NameOffset, extendedHeader == 0 ? Guid.Empty : guest.ReadGuid(volumeHandle + extendedHeader));
        guest.SetWord(startField, volumeHandle);
        guest.Write(startField + (ulong)guest.WordSize, sizeof(ulong), (ulong)volume.Volume.Bytes.Length);
        return EfiStatus.Success;
    }

    private EfiStatus Give(ulong pointer, ulong? handle)
    {
        guest.SetWord(pointer, handle ?? 0);
        return handle is null ? EfiStatus.NotFound : EfiStatus.Success;
    }

    private MappedVolume? VolumeAt(ulong handle) => volumes.FirstOrDefault(volume => volume.Address == handle);

    private (MappedVolume Volume, FfsFile File)? FileAt(ulong handle)
    {
        foreach (MappedVolume volume in volumes)
        {
            if (volume.Volume.Files.FirstOrDefault(file => volume.HandleOf(file) == handle) is { } found)
            {
                return (volume, found);
            }
        }

        return null;
    }
}
