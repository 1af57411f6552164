using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

/// <summary>Makes a disk for a BIOS, whose boot sector is a kernel of a few instructions at Linux's addresses.</summary>
internal static class TinyDisk
{
    private const ulong High = 0xFFFF_FFFF_8000_0000;
    private const uint Start = 0x7C00, LongMode = Start + 0xA0, Kernel = Start + 0xC0, Gdt = Start + 0x1E0;

    public static byte[] Build(Action<Assembler> kernel)
    {
        byte[] disk = new byte[1 << 20];
        Place(Start, TinyGuest.Assemble(16, Start, EnterLongMode));
        Place(LongMode, TinyGuest.Assemble(64, LongMode, code =>
        {
            code.mov(rax, High + Kernel);
            code.jmp(rax);
        }));
        Place(Kernel, TinyGuest.Assemble(64, High + Kernel, code =>
        {
            code.mov(ebx, __[rax]);
            kernel(code);
        }));

        // The null descriptor's room holds the table's own limit and base. A 64-bit code segment follows.
        Place(Gdt, [15, 0, .. BitConverter.GetBytes(Gdt), 0, 0, .. BitConverter.GetBytes(0x0020_9A00_0000_0000)]);
        Place(Start + 510, [0x55, 0xAA]);
        return disk;

        void Place(uint address, byte[] bytes) => bytes.CopyTo(disk, address - Start);
    }

    /// <summary>Maps the first 2 MiB at 0 and at the kernel's address.</summary>
    private static void EnterLongMode(Assembler code)
    {
        code.cli();
        code.xor(ax, ax);
        code.mov(ds, ax);
        code.mov(es, ax);
        code.mov(di, 0x1000);
        code.mov(cx, 0x4000);
        code.rep.stosb();
        (int Entry, int Value)[] tables =
            [(0x1000, 0x2003), (0x1FF8, 0x3003), (0x2000, 0x4003), (0x3FF0, 0x4003), (0x4000, 0x83)];
        Array.ForEach(tables, each => code.mov(__word_ptr[each.Entry], each.Value));
        code.mov(eax, 0x20);
        code.mov(cr4, eax);
        code.mov(eax, 0x1000);
        code.mov(cr3, eax);
        code.WriteMsr(0xC000_0080, 0x100);
        code.lgdt(__[Gdt]);
        code.mov(eax, 0x8000_0011);
        code.mov(cr0, eax);
        code.AddInstruction(Instruction.CreateBranch(Code.Jmp_ptr1616, 8, LongMode));
    }
}
