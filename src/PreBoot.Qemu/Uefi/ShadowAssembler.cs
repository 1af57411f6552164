using Iced.Intel;
using PreBoot.Images;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

/// <param name="Bytes">The entry point comes first, and the data last.</param>
/// <param name="ServedOffset">
/// Where each call of the PPI ends. ECX is then the count of processors and EDX their array, ESI the buffer and EDI its size.
/// </param>
internal sealed record ShadowCode(byte[] Bytes, uint ServedOffset);

/// <summary>Writes the code of <see cref="ShadowModule"/>.</summary>
internal sealed class ShadowAssembler : PeiAssembler
{
    /// <summary>EDKII_PEI_MICROCODE_CPU_ID: a signature, a platform id of one byte, and padding.</summary>
    public const int CpuIdSize = 8, CpuIdPlatform = 4;

    private const int Allocation = FirstLocal, LastOffset = FirstLocal + 8, Total = FirstLocal + 12, Store = FirstLocal + 16;

    // The data: the PPI's GUID, the address of the patches or 0, their distance if they follow, and the rows.
    private const int StoreAddress = 16, StoreDistance = 20, FirstRow = 24;

    // A row for each signature of each patch. One of size 0 ends the table.
    private const int RowSignature = 0, RowMask = 4, RowOffset = 8, RowPatchSize = 12, RowSize = 16;

    // PI specification, volume 1: EFI_PEI_SERVICES and EFI_PEI_PPI_DESCRIPTOR.
    private const int InstallPpi = 0, AllocatePages = 12, AllocatePool = 13;
    private const uint OnlyPpiInList = 0x8000_0010;
    private const uint BootServicesData = 4, NotFound = 14;
    private const int PageShift = 12;

    private readonly Label findData;
    private Label served;

    private ShadowAssembler(bool is64Bit)
        : base(is64Bit)
    {
        findData = CreateLabel();
    }

    /// <param name="is64Bit">Whether it is for X64.</param>
    /// <param name="patches">In the order in which they lie, with nothing between them.</param>
    /// <param name="storeAddress">Where they lie. If null, they follow the code.</param>
    public static ShadowCode Assemble(bool is64Bit, IReadOnlyList<Patch> patches, uint? storeAddress)
    {
        var assembler = new ShadowAssembler(is64Bit);
        assembler.Emit();
        (byte[] code, AssemblerResult layout) = assembler.Encode(address: 0);
        return new([.. code, .. DataOf(patches, storeAddress)], (uint)layout.GetLabelRIP(assembler.served));
    }

    private static byte[] DataOf(IReadOnlyList<Patch> patches, uint? storeAddress)
    {
        byte[] table = new byte[FirstRow + ((patches.Sum(patch => patch.Targets.Count) + 1) * RowSize)];
        KnownGuids.Parse("gEdkiiPeiShadowMicrocodePpiGuid", ShadowModule.Name).TryWriteBytes(table);
        Dwords.Write(table, StoreAddress, storeAddress ?? 0);
        Dwords.Write(table, StoreDistance, (uint)table.Length);
        int row = FirstRow;
        uint offset = 0;
        foreach (Patch patch in patches)
        {
            foreach (PatchTarget target in patch.Targets)
            {
                Dwords.Write(table, row + RowSignature, target.Signature.Value);
                Dwords.Write(table, row + RowMask, target.PlatformMask);
                Dwords.Write(table, row + RowOffset, offset);
                Dwords.Write(table, row + RowPatchSize, (uint)patch.Size);
                row += RowSize;
            }

            offset += (uint)patch.Size;
        }

        return storeAddress is null ? [.. table, .. Bundle.Build(patches)] : table;
    }

    // A CALL leaves the address of what follows it on the stack. That is how the code finds its parts without a relocation.
    private void Emit()
    {
        Label install = CreateLabel(), fetch = CreateLabel();
        call(install);
        ShadowMicrocode();

        Here(install);
        Pop(eax, rax);
        Install();

        Here(fetch);
        Pop(eax, rax);
        ret();

        Here(findData);
        call(fetch);
    }

    /// <summary>
    /// The entry point (FileHandle, PeiServices), with the PPI's function in EAX. The descriptor and the PPI hold pointers and
    /// flash cannot be written, so they are made in the pool.
    /// </summary>
    private void Install()
    {
        Label done = CreateLabel();
        Enter();
        mov(ebx, eax);
        mov(esi, Argument(1));
        Pass(1, (uint)(4 * Word));
        PassAddress(2, Allocation);
        CallService(AllocatePool);
        test(eax, eax);
        jnz(done);

        mov(edi, Local(Allocation));
        mov(eax, OnlyPpiInList);
        StoreWord(edi, 0);
        call(findData);
        StoreWord(edi, Word);
        lea(eax, __[edi + (3 * Word)]);
        StoreWord(edi, 2 * Word);
        mov(eax, ebx);
        StoreWord(edi, 3 * Word);
        mov(Local(Word), edi);
        CallService(InstallPpi);

        Here(done);
        Leave();
    }

    /// <summary>ShadowMicrocode (This, CpuIdCount, MicrocodeCpuId, BufferSize, Buffer).</summary>
    private void ShadowMicrocode()
    {
        Label none = CreateLabel(), done = CreateLabel();
        Enter();
        FindStore();
        mov(Local(Total), 0);
        ForEachMatch(() => add(Local(Total), ecx));
        cmp(Local(Total), 0);
        je(none);

        AllocateBuffer();
        test(eax, eax);
        jnz(done);

        mov(edi, Local(Allocation));
        ForEachMatch(() =>
        {
            mov(esi, Local(Store));
            add(esi, __[ebx + RowOffset]);
            shr(ecx, 2);
            rep.movsd();
        });
        Return(3, Local(Total));
        Return(4, Local(Allocation));
        xor(eax, eax);
        jmp(done);

        Here(none);
        mov(eax, NotFound);
        MarkAsError();

        Here(done);
        mov(ecx, Argument(1));
        mov(edx, Argument(2));
        mov(esi, Local(Allocation));
        xor(edi, edi);
        test(eax, eax);
        cmovz(edi, Local(Total));
        served = Here();
        Leave();
    }

    private void FindStore()
    {
        call(findData);
        mov(ecx, __[eax + StoreAddress]);
        add(eax, __[eax + StoreDistance]);
        test(ecx, ecx);
        cmovnz(eax, ecx);
        mov(Local(Store), eax);
    }

    /// <summary>A PPI gets no services pointer. It is in the word below the IDT (PI specification, volume 1, 5.4).</summary>
    private void AllocateBuffer()
    {
        const int IdtBase = 2;

        sidt(__[esp]);
        mov(esi, Local(IdtBase));
        mov(esi, __[esi - Word]);
        Pass(1, BootServicesData);
        mov(eax, Local(Total));
        add(eax, (1 << PageShift) - 1);
        shr(eax, PageShift);
        mov(Local(2 * Word), eax);
        PassAddress(3, Allocation);
        CallService(AllocatePages);
    }

    /// <summary>Runs some code once for each patch that fits a processor, with its row in EBX and its size in ECX.</summary>
    private void ForEachMatch(Action body)
    {
        Label nextId = CreateLabel(), nextRow = CreateLabel(), done = CreateLabel();
        call(findData);
        lea(ebx, __[eax + FirstRow]);
        mov(Local(LastOffset), -1);

        Label row = Here();
        cmp(__dword_ptr[ebx + RowPatchSize], 0);
        je(done);
        mov(eax, __[ebx + RowOffset]);
        cmp(eax, Local(LastOffset));
        je(nextRow);
        mov(ebp, Argument(1));
        mov(edx, Argument(2));

        Label id = Here();
        test(ebp, ebp);
        jz(nextRow);
        mov(eax, __[edx]);
        cmp(eax, __[ebx + RowSignature]);
        jne(nextId);
        movzx(ecx, __byte_ptr[edx + CpuIdPlatform]);
        mov(eax, __[ebx + RowMask]);
        bt(eax, ecx);
        jnc(nextId);
        mov(eax, __[ebx + RowOffset]);
        mov(Local(LastOffset), eax);
        mov(ecx, __[ebx + RowPatchSize]);
        body();
        jmp(nextRow);

        Here(nextId);
        add(edx, CpuIdSize);
        dec(ebp);
        jmp(id);

        Here(nextRow);
        add(ebx, RowSize);
        jmp(row);
        Here(done);
    }
}
