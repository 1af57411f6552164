using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

// AMD's containers. While the section is walked, ESI is the next item, and EDI this processor's id in the current container.
internal sealed partial class BootStub
{
    private const uint NoEquivalenceId = uint.MaxValue;

    private void ReadAmdRevision()
    {
        mov(ecx, Msr.BiosSignId.Index);
        rdmsr();
        mov(revision, eax);
        ret();
    }

    /// <summary>Walks the containers: a magic number, then items that each have a type and a length.</summary>
    private void ChooseAmdPatch()
    {
        Label end = CreateLabel(), item = CreateLabel(), table = CreateLabel(), next = CreateLabel(), damaged = CreateLabel();
        mov(eax, revision);
        foreach (uint final in AmdFamily.FinalRevisions)
        {
            cmp(eax, final);
            je(end);
        }

        mov(esi, input.AmdStart);
        mov(edi, NoEquivalenceId);

        Label each = Here();
        cmp(esi, input.AmdEnd);
        jae(end);
        cmp(__dword_ptr[esi], AmdContainer.Magic);
        jne(item);
        add(esi, sizeof(uint));

        Here(item);
        lea(ebx, __[esi + AmdContainer.SectionHeaderSize]);
        mov(ebp, ebx);
        add(ebp, __[esi + 4]);
        jc(damaged);
        cmp(ebp, input.AmdEnd);
        ja(damaged);
        cmp(__dword_ptr[esi], AmdContainer.TableType);
        je(table);
        cmp(__dword_ptr[esi], AmdContainer.PatchType);
        jne(damaged);
        cmp(__dword_ptr[esi + 4], AmdHeader.Size);
        jb(damaged);
        Call(ConsiderAmdPatch);
        jmp(next);

        Here(table);
        Call(FindEquivalenceId);
        Here(next);
        mov(esi, ebp);
        jmp(each);

        Here(damaged);
        ReportDamage("bad header", Vendor.Amd);
        Here(end);
        ret();
    }

    /// <summary>Sets EDI from the first entry for this processor in the table from EBX up to EBP.</summary>
    private void FindEquivalenceId()
    {
        Label end = CreateLabel();
        mov(edi, NoEquivalenceId);
        mov(eax, signature);

        Label each = Here();
        add(ebx, AmdContainer.EntrySize);
        cmp(ebx, ebp);
        ja(end);
        cmp(eax, __[ebx - AmdContainer.EntrySize]);
        jne(each);
        movzx(edi, __word_ptr[ebx - AmdContainer.EntrySize + AmdContainer.EntryIdOffset]);
        Here(end);
        ret();
    }

    /// <summary>Chooses the patch at EBX if it fits and is the best so far.</summary>
    private void ConsiderAmdPatch()
    {
        Label end = CreateLabel();
        movzx(eax, __word_ptr[ebx + AmdHeader.EquivalenceIdOffset]);
        cmp(eax, edi);
        jne(end);
        mov(eax, __[ebx + AmdHeader.ChipsetIdOffset]);
        or(eax, __[ebx + AmdHeader.ChipsetIdOffset + 4]);
        jnz(end);

        // An equal revision will do: some effects are per thread, so a thread loads even after its sibling has.
        mov(eax, __[ebx + AmdHeader.RevisionOffset]);
        cmp(eax, chosenRevision);
        jb(end);
        Call(CompareSigning);
        jne(end);
        mov(chosenRevision, eax);
        mov(chosenPatch, ebx);
        Here(end);
        ret();
    }

    /// <summary>
    /// Sets ZF unless a signing cutoff lies between the running revision and the one in EAX. Changes only ECX and EDX.
    /// </summary>
    private void CompareSigning()
    {
        Label end = CreateLabel();
        mov(ecx, Data.Table([.. SigningCutoff.Cutoffs, 0]));

        Label each = Here();
        mov(edx, __[ecx]);
        add(ecx, sizeof(uint));
        test(edx, edx);
        jz(end);

        // A cutoff governs the revisions that differ from it in the lowest byte alone.
        xor(edx, eax);
        shr(edx, 8);
        jnz(each);
        mov(ecx, __[ecx - sizeof(uint)]);
        cmp(eax, ecx);
        seta(dl);
        cmp(revision, ecx);
        seta(dh);
        cmp(dl, dh);
        Here(end);
        ret();
    }

    private void LoadAmdPatch() => LoadChosenPatch(Msr.AmdPatchLoader, offset: 0);
}
