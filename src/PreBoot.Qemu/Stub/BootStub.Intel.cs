using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

// Intel's patches. While the section is walked, ESI is the patch, EDI the end of its data, and EBP the end of the patch.
internal sealed partial class BootStub
{
    private void ReadIntelRevision()
    {
        // The processor deposits its revision when it executes CPUID leaf 1, and leaves the MSR alone if it has none.
        mov(ecx, Msr.BiosSignId.Index);
        mov(eax, 0);
        mov(edx, 0);
        wrmsr();
        mov(eax, 1);
        cpuid();
        mov(ecx, Msr.BiosSignId.Index);
        rdmsr();
        mov(eax, edx);
        mov(revision, eax);
        ret();
    }

    private void ReadPlatformId()
    {
        mov(ecx, Msr.PlatformId.Index);
        rdmsr();
        shr(edx, 50 - 32);
        and(edx, 7);
        mov(platformId, edx);
        ret();
    }

    /// <summary>Chooses the newest intact patch that fits and is newer than the running revision. Revisions are signed.</summary>
    private void ChooseIntelPatch()
    {
        Label end = CreateLabel(), next = CreateLabel(), badHeader = CreateLabel(), badChecksum = CreateLabel();
        Call(ReadPlatformId);
        mov(esi, input.IntelStart);

        Label each = Here();
        cmp(esi, input.IntelEnd);
        je(end);
        Call(MeasureIntelPatch);
        jc(badHeader);
        Call(VerifyIntelPatch);
        jnz(badChecksum);
        Call(MatchIntelPatch);
        jnz(next);
        mov(eax, __[esi + IntelHeader.RevisionOffset]);
        cmp(eax, chosenRevision);
        jle(next);
        mov(chosenRevision, eax);
        mov(chosenPatch, esi);
        Here(next);
        mov(esi, ebp);
        jmp(each);

        Here(badChecksum);
        ReportDamage("bad checksum in the patch", Vendor.Intel);
        jmp(next);

        // Without a size to trust, there is no finding the next patch.
        Here(badHeader);
        ReportDamage("bad header", Vendor.Intel);
        Here(end);
        ret();
    }

    /// <summary>Sets EDI and EBP from the header at ESI. Sets CF if the header is unsound.</summary>
    private void MeasureIntelPatch()
    {
        Label sized = CreateLabel(), unsound = CreateLabel();
        mov(ecx, input.IntelEnd);
        sub(ecx, esi);
        cmp(ecx, IntelHeader.Size);
        jb(unsound);
        cmp(__dword_ptr[esi + IntelHeader.VersionOffset], 1);
        jne(unsound);
        cmp(__dword_ptr[esi + IntelHeader.LoaderRevisionOffset], 1);
        jne(unsound);

        mov(edi, __[esi + IntelHeader.DataSizeOffset]);
        mov(ebp, __[esi + IntelHeader.TotalSizeOffset]);
        test(edi, edi);
        jnz(sized);
        mov(edi, IntelHeader.OldDataSize);
        mov(ebp, IntelHeader.OldTotalSize);

        Here(sized);
        mov(eax, edi);
        or(eax, ebp);
        test(eax, 3);
        jnz(unsound);
        add(edi, IntelHeader.Size);
        jc(unsound);
        cmp(edi, ebp);
        ja(unsound);
        cmp(ebp, ecx);
        ja(unsound);
        add(edi, esi);
        add(ebp, esi);
        clc();
        ret();

        Here(unsound);
        stc();
        ret();
    }

    /// <summary>Sets ZF if header and data sum to 0, and an extended signature table is in order too.</summary>
    private void VerifyIntelPatch()
    {
        Label end = CreateLabel();
        mov(ebx, esi);
        mov(ecx, edi);
        Call(SumDwords);
        jnz(end);
        cmp(edi, ebp);
        jne(To(VerifyExtendedTable));
        Here(end);
        ret();
    }

    /// <summary>
    /// Sets ZF if the table at EDI fills the patch and sums to 0, and each entry sums as the header's three fields do.
    /// </summary>
    private void VerifyExtendedTable()
    {
        Label end = CreateLabel();
        imul(eax, __[edi], IntelHeader.ExtendedEntrySize);
        lea(eax, __[edi + eax + IntelHeader.ExtendedHeaderSize]);
        cmp(eax, ebp);
        jne(end);
        mov(ebx, edi);
        mov(ecx, ebp);
        Call(SumDwords);
        jnz(end);

        mov(edx, __[esi + IntelHeader.SignatureOffset]);
        add(edx, __[esi + IntelHeader.PlatformMaskOffset]);
        add(edx, __[esi + IntelHeader.ChecksumOffset]);
        lea(ebx, __[edi + IntelHeader.ExtendedHeaderSize]);
        Label each = Here();
        cmp(ebx, ebp);
        jae(end);
        lea(ecx, __[ebx + IntelHeader.ExtendedEntrySize]);
        Call(SumDwords);
        cmp(eax, edx);
        je(each);
        Here(end);
        ret();
    }

    /// <summary>
    /// Sums the dwords from EBX up to ECX into EAX, and sets ZF if that is 0. Leaves EBX at ECX, and keeps the rest.
    /// </summary>
    private void SumDwords()
    {
        // QEMU runs a page with a breakpoint on it one instruction at a time, and this loop covers megabytes.
        Label each = CreateLabel();
        mov(eax, 0);
        jmp(each);
        SkipPage();

        Here(each);
        add(eax, __[ebx]);
        add(ebx, sizeof(uint));
        cmp(ebx, ecx);
        jb(each);
        test(eax, eax);
        ret();
        SkipPage();
    }

    /// <summary>Sets ZF if the header or an entry of the extended table names this processor.</summary>
    private void MatchIntelPatch()
    {
        Label end = CreateLabel(), noMatch = CreateLabel();
        mov(eax, __[esi + IntelHeader.SignatureOffset]);
        mov(edx, __[esi + IntelHeader.PlatformMaskOffset]);
        lea(ebx, __[edi + IntelHeader.ExtendedHeaderSize]);

        Label each = Here();
        Call(MatchIntelTarget);
        jz(end);
        cmp(ebx, ebp);
        jae(noMatch);
        mov(eax, __[ebx]);
        mov(edx, __[ebx + 4]);
        add(ebx, IntelHeader.ExtendedEntrySize);
        jmp(each);

        Here(noMatch);
        or(eax, 1);
        Here(end);
        ret();
    }

    /// <summary>Sets ZF if the signature in EAX and the platform mask in EDX admit this processor. Keeps EBX.</summary>
    private void MatchIntelTarget()
    {
        Label end = CreateLabel();
        cmp(eax, signature);
        jne(end);

        // Patches from before platform ids have no mask.
        test(edx, edx);
        jz(end);
        mov(ecx, platformId);
        shr(edx, cl);
        not(edx);
        test(edx, 1);
        Here(end);
        ret();
    }

    private void LoadIntelPatch() => LoadChosenPatch(Msr.BiosUpdateTrigger, IntelPatch.DataOffset);
}
