using System.Buffers.Binary;
using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>The HOB list in guest memory (PI volume 3, chapter 5), and the exchange of GUID HOBs with C# modules.</summary>
internal sealed class HobList(BinaryHost host)
{
    /// <summary>The largest pool allocation, since each is a HOB with a 16-bit length.</summary>
    public const int MaxPool = MaxLength - HeaderSize;

    private const ushort HandOffType = 1, AllocationType = 2, ResourceType = 3, GuidType = 4, VolumeType = 5, PoolType = 7;
    private const ushort UnusedType = 0xFFFE, EndType = 0xFFFF;
    private const int HeaderSize = 8, LengthOffset = 2, MaxLength = 0xFFF8;

    // EFI_HOB_HANDOFF_INFO_TABLE.
    private const int VersionOffset = 8, BootModeOffset = 12, TopOffset = 16, BottomOffset = 24, FreeTopOffset = 32;
    private const int FreeBottomOffset = 40, EndOffset = 48, HandOffSize = 56, HandOffVersion = 9, ResumeFromS3 = 0x11;

    // What follows the GUID that begins an allocation, a resource descriptor and a GUID HOB.
    private const int BodyOffset = HeaderSize + GuestMemory.GuidSize;
    private const ulong PresentInitializedAndTested = 0x7;

    // EDKII_MICROCODE_PATCH_HOB.
    private const int PatchSizeOffset = 8, PatchCountOffset = 16, PatchOffsetsOffset = 24;

    private static readonly Guid PatchHobId = new MicrocodePatchHob(default, []).Id;

    // HOBs are known by their offset in the list, which a move leaves as it is.
    private readonly Dictionary<ulong, int> imported = [];
    private readonly HashSet<ulong> exported = [];
    private readonly Dictionary<ulong, ulong> allocations = [];

    public ulong Address { get; set; }

    public uint BootMode => (uint)Guest.Read(Address + BootModeOffset, sizeof(uint));

    /// <summary>
    /// The walk stops at that HOB. From 1,023 processors on, CpuMpPei's next HOB overruns the end of the list, which only the
    /// one after it restores.
    /// </summary>
    public bool HasPatchHob =>
        OfType(GuidType).Any(hob => hob.Length >= BodyOffset && Guest.ReadGuid(hob.Address + HeaderSize) == PatchHobId);

    private GuestMemory Guest => host.Guest;

    public EfiStatus SetBootMode(uint mode)
    {
        Guest.Write(Address + BootModeOffset, sizeof(uint), mode);
        return EfiStatus.Success;
    }

    public void Start(MemoryRegion heap)
    {
        Address = heap.Address;
        WriteHeader(Address, HandOffType, HandOffSize);
        Guest.Write(Address + VersionOffset, sizeof(uint), HandOffVersion);
        SetBootMode(host.Pei.IsResuming ? ResumeFromS3 : 0u);
        Describe(heap, Address + HandOffSize);
    }

    /// <summary>Copies the list, with the pool in it, to a larger heap.</summary>
    public void MoveTo(MemoryRegion heap)
    {
        ulong used = Get(EndOffset) - Address;
        Guest.Check(Address, used, isWrite: false);
        Guest.Write(heap.Address, Guest.ReadBytes(Address, (int)used).Span);
        Address = heap.Address;
        Describe(heap, Address + used);
    }

    public EfiResult<ulong> Create(ushort type, int length)
    {
        if (length is < HeaderSize or > MaxLength)
        {
            return EfiStatus.InvalidParameter;
        }

        ulong rounded = (ulong)(length + 7) & ~7ul, hob = Get(EndOffset);
        if (Get(FreeTopOffset) - Get(FreeBottomOffset) < rounded)
        {
            return EfiStatus.OutOfResources;
        }

        WriteHeader(hob, type, rounded);
        EndAt(hob + rounded);
        return hob;
    }

    public EfiResult<ulong> AllocatePool(ulong size)
    {
        EfiResult<ulong> hob = size > MaxPool ? EfiStatus.OutOfResources : Create(PoolType, HeaderSize + (int)size);
        return hob.IsSuccess ? hob.Value + HeaderSize : hob;
    }

    public void AddSystemMemory(ulong start, ulong length) =>
        Add(ResourceType, BodyOffset, PresentInitializedAndTested << 32, start, length);

    public void AddVolume(ulong start, ulong length) => Add(VolumeType, HeaderSize, start, length);

    public void AddAllocation(MemoryRegion region, uint memoryType)
    {
        if (Add(AllocationType, BodyOffset, region.Address, (ulong)region.Size, memoryType) is { } hob)
        {
            allocations[region.Address] = hob - Address;
        }
    }

    /// <summary>Makes the HOB of an allocation follow it to another address.</summary>
    public void MoveAllocation(ulong from, ulong to)
    {
        if (allocations.Remove(from, out ulong offset))
        {
            allocations[to] = offset;
            Guest.Write(Address + offset + BodyOffset, sizeof(ulong), to);
        }
    }

    public void DropAllocation(ulong address)
    {
        if (allocations.Remove(address, out ulong offset))
        {
            Guest.Write(Address + offset, sizeof(ushort), UnusedType);
        }
    }

    /// <summary>Writes a C# HOB into the list, if it is of a kind that has a binary form.</summary>
    public void Export(Hob hob)
    {
        // So that the HOBs stay in their order.
        Import();
        if (hob is not (GuidHob or MicrocodePatchHob))
        {
            return;
        }

        ReadOnlyMemory<byte> data = hob is GuidHob plain ? plain.Data : Encode((MicrocodePatchHob)hob);
        EfiResult<ulong> created = Create(GuidType, BodyOffset + data.Length);
        if (!created.IsSuccess)
        {
            throw Guest.Crash(BinaryFindings.NoRoom($"a HOB of {data.Length} bytes"));
        }

        Guest.Write(created.Value + HeaderSize, hob.Id);
        Guest.Write(created.Value + BodyOffset, data.Span);
        exported.Add(created.Value - Address);
    }

    /// <summary>Brings the C# forms of the binaries' GUID HOBs up to date. A module may write to its HOB at any time.</summary>
    public void Import()
    {
        List<Hob> hobs = [.. host.Pei.State.Hobs];
        foreach ((ulong address, int length) in OfType(GuidType))
        {
            ulong offset = address - Address;
            if (length < BodyOffset || exported.Contains(offset))
            {
                continue;
            }

            Hob hob = Decode(Guest.ReadGuid(address + HeaderSize), Guest.ReadBytes(address + BodyOffset, length - BodyOffset));
            if (imported.TryAdd(offset, hobs.Count))
            {
                hobs.Add(hob);
            }

            hobs[imported[offset]] = hob;
        }

        host.Pei.State.Hobs = [.. hobs];
    }

    private static byte[] Encode(MicrocodePatchHob hob)
    {
        ulong[] words = [hob.Region.Address, (ulong)hob.Region.Size, (ulong)hob.PatchOffsets.Count, .. hob.PatchOffsets];
        byte[] data = new byte[words.Length * sizeof(ulong)];
        for (int index = 0; index < words.Length; index++)
        {
            BinaryPrimitives.WriteUInt64LittleEndian(data.AsSpan(index * sizeof(ulong)), words[index]);
        }

        return data;
    }

    private static Hob Decode(Guid id, ReadOnlyMemory<byte> data)
    {
        ulong At(int offset) => BinaryPrimitives.ReadUInt64LittleEndian(data.Span[offset..]);

        if (id != PatchHobId || data.Length < PatchOffsetsOffset || At(PatchSizeOffset) > MemoryServices.MaxTransfer)
        {
            return new GuidHob(id, data);
        }

        int count = (int)Math.Min((uint)At(PatchCountOffset), (data.Length - PatchOffsetsOffset) / sizeof(ulong));
        return new MicrocodePatchHob(
            new MicrocodeRegion(At(0), (int)At(PatchSizeOffset)),
            [.. Enumerable.Range(0, count).Select(number => At(PatchOffsetsOffset + (number * sizeof(ulong))))]);
    }

    private IEnumerable<(ulong Address, int Length)> OfType(ushort wanted)
    {
        Guest.Service = "the walk of the HOB list";
        for (ulong hob = Address; (ushort)Guest.Read(hob, sizeof(ushort)) is not EndType and var type;)
        {
            int length = (int)Guest.Read(hob + LengthOffset, sizeof(ushort));
            if (length < HeaderSize)
            {
                throw Guest.Crash(BinaryFindings.HobListDamaged(hob, length));
            }

            if (type == wanted)
            {
                yield return (hob, length);
            }

            hob += (ulong)length;
        }
    }

    // As in EDK II, a heap too full for such a note does without it.
    private ulong? Add(ushort type, int offset, params ReadOnlySpan<ulong> fields)
    {
        if (Create(type, offset + (fields.Length * sizeof(ulong))) is not { IsSuccess: true } hob)
        {
            return null;
        }

        for (int index = 0; index < fields.Length; index++)
        {
            Guest.Write(hob.Value + (ulong)(offset + (index * sizeof(ulong))), sizeof(ulong), fields[index]);
        }

        return hob.Value;
    }

    private void Describe(MemoryRegion heap, ulong end)
    {
        Set(BottomOffset, heap.Address);
        Set(TopOffset, heap.End);
        Set(FreeTopOffset, heap.End);
        EndAt(end);
    }

    private void EndAt(ulong end)
    {
        WriteHeader(end, EndType, HeaderSize);
        Set(EndOffset, end);
        Set(FreeBottomOffset, end + HeaderSize);
    }

    private void WriteHeader(ulong hob, ushort type, ulong length) => Guest.Write(hob, HeaderSize, type | (length << 16));

    private ulong Get(int field) => Guest.Read(Address + (ulong)field, sizeof(ulong));

    private void Set(int field, ulong value) => Guest.Write(Address + (ulong)field, sizeof(ulong), value);
}
