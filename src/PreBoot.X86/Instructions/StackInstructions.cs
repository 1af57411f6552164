using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Pushes, pops and stack frames (SDM volume 1, sections 6.2 and 6.6).</summary>
internal static class StackInstructions
{
    private const int LegacyRegisters = 8;

    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Push, (cpu, op) => cpu.Push(cpu.Read(op.First), op.StackBytes));
        set.Add(Mnemonic.Pop, (cpu, op) => cpu.Write(op.First, cpu.Pop(op.StackBytes)));
        set.Add([Mnemonic.Pusha, Mnemonic.Pushad], PushAll);
        set.Add([Mnemonic.Popa, Mnemonic.Popad], PopAll);

        // Compilers use no nesting level but 0.
        set.Add(Mnemonic.Enter, instruction => instruction.Immediate8_2nd == 0, Enter);
        set.Add(Mnemonic.Leave, instruction => instruction.Code == Code.Leavew, Leave(2));
        set.Add(Mnemonic.Leave, instruction => instruction.Code == Code.Leaved, Leave(4));
        set.Add(Mnemonic.Leave, instruction => instruction.Code == Code.Leaveq, Leave(8));
    }

    /// <summary>Whether an instruction gives the stack pointer a value that does not come from the one that it has.</summary>
    public static bool MaySwitchStack(in Instruction instruction) => instruction.Mnemonic switch
    {
        Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movd or Mnemonic.Movq or Mnemonic.Pop or Mnemonic.Lss =>
            IsStackPointer(instruction.Op0Register),
        Mnemonic.Lea => IsStackPointer(instruction.Op0Register) && !IsStackPointer(instruction.MemoryBase),
        Mnemonic.Xchg => IsStackPointer(instruction.Op0Register) || IsStackPointer(instruction.Op1Register),
        Mnemonic.Iretq => true,
        _ => false,
    };

    public static Operation WatchingStack(Operation operation) => (cpu, op) =>
    {
        operation(cpu, op);
        cpu.NoteStackPointerLoaded();
    };

    private static bool IsStackPointer(Register register) => register is Register.SP or Register.ESP or Register.RSP;

    private static void PushAll(Core cpu, Op op)
    {
        ulong original = cpu.Rsp;
        for (int slot = 0; slot < LegacyRegisters; slot++)
        {
            cpu.Push(slot == Slot.Rsp ? original : cpu.Registers[slot], op.StackBytes / LegacyRegisters);
        }
    }

    private static void PopAll(Core cpu, Op op)
    {
        int size = op.StackBytes / LegacyRegisters;
        for (int slot = LegacyRegisters - 1; slot >= 0; slot--)
        {
            ulong value = cpu.Pop(size);
            if (slot != Slot.Rsp)
            {
                cpu.Write(Operand.Of(slot, size), value);
            }
        }
    }

    private static void Enter(Core cpu, Op op)
    {
        int size = op.StackBytes - (int)op.First.Constant;
        cpu.Push(cpu.Registers[Slot.Rbp], size);
        cpu.Write(Operand.Of(Slot.Rbp, size), cpu.Rsp);
        cpu.StackPointer -= op.First.Constant;
    }

    private static Operation Leave(int size)
    {
        var framePointer = Operand.Of(Slot.Rbp, size);
        return (cpu, _) =>
        {
            cpu.StackPointer = cpu.Registers[Slot.Rbp];
            cpu.NoteStackPointerLoaded();
            cpu.Write(framePointer, cpu.Pop(size));
        };
    }
}
