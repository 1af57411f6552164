using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

/// <summary>
/// PEI's calling conventions, so that one text serves IA32 and X64. It uses 32-bit registers throughout, and keeps every
/// argument on the stack, where X64 has a home for the four that come in registers.
/// </summary>
internal abstract class PeiAssembler(bool is64Bit) : LabelAssembler(is64Bit ? 64 : 32)
{
    /// <summary>The frame has room for a service's four arguments, and then the locals.</summary>
    protected const int FirstLocal = 0x20;

    /// <summary>With the saved registers and the return address, it keeps X64's stack 16-byte aligned.</summary>
    private const int FrameSize = 0x48;

    private const int SavedRegisters = 4;
    private const int TableHeaderSize = 24;

    protected int Word => Bitness / 8;

    protected static AssemblerMemoryOperand Local(int offset) => __dword_ptr[esp + offset];

    protected AssemblerMemoryOperand Argument(int index) => Local(FrameSize + ((SavedRegisters + 1 + index) * Word));

    protected void Pass(int index, uint value) => mov(Local(index * Word), value);

    protected void PassAddress(int index, int local)
    {
        lea(eax, __[esp + local]);
        mov(Local(index * Word), eax);
    }

    /// <summary>Stores a value where an argument points.</summary>
    protected void Return(int argument, AssemblerMemoryOperand value)
    {
        mov(edx, Argument(argument));
        mov(eax, value);
        StoreWord(edx, 0);
    }

    /// <summary>Stores EAX as a UINTN.</summary>
    protected void StoreWord(AssemblerRegister32 pointer, int offset)
    {
        mov(__[pointer + offset], eax);
        if (is64Bit)
        {
            mov(__dword_ptr[pointer + offset + sizeof(uint)], 0);
        }
    }

    /// <summary>Calls a service of the table that ESI leads to. ESI is also its first argument.</summary>
    protected void CallService(int index)
    {
        mov(Local(0), esi);
        mov(eax, __[esi]);
        mov(eax, __[eax + TableHeaderSize + (index * Word)]);
        if (!is64Bit)
        {
            call(eax);
            return;
        }

        foreach ((int argument, AssemblerRegister32 register) in new[] { ecx, edx, r8d, r9d }.Index())
        {
            mov(register, Local(argument * Word));
        }

        call(rax);
    }

    protected void MarkAsError()
    {
        if (is64Bit)
        {
            bts(rax, 63);
        }
        else
        {
            bts(eax, 31);
        }
    }

    protected void Enter()
    {
        if (is64Bit)
        {
            foreach ((int argument, AssemblerRegister64 register) in new[] { rcx, rdx, r8, r9 }.Index())
            {
                mov(__[rsp + ((1 + argument) * Word)], register);
            }

            Array.ForEach([rbx, rbp, rsi, rdi], push);
        }
        else
        {
            Array.ForEach([ebx, ebp, esi, edi], push);
        }

        sub(esp, FrameSize);
    }

    protected void Leave()
    {
        add(esp, FrameSize);
        Pop(edi, rdi);
        Pop(esi, rsi);
        Pop(ebp, rbp);
        Pop(ebx, rbx);
        ret();
    }

    protected void Pop(AssemblerRegister32 narrow, AssemblerRegister64 wide)
    {
        if (is64Bit)
        {
            pop(wide);
        }
        else
        {
            pop(narrow);
        }
    }
}
