using System.Buffers.Binary;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Moves and conversions (SDM volume 1, section 7.3.1).</summary>
internal static class DataTransfer
{
    public static void Define(InstructionSet set)
    {
        set.Add([Mnemonic.Mov, Mnemonic.Movzx, Mnemonic.Movnti], (cpu, op) => cpu.Write(op.First, cpu.Read(op.Second)));

        // A third of all that firmware executes is MOV, so its plain forms are spared the tests for memory.
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Kind == OpKind.Register, (cpu, op) =>
            op.First.WriteTo(ref cpu.Registers, op.Second.ReadFrom(ref cpu.Registers)));
        set.Add(Mnemonic.Mov, instruction => instruction.Op1Kind == OpKind.Memory, (cpu, op) =>
            op.First.WriteTo(ref cpu.Registers, cpu.ReadMemory(cpu.AddressOf(op.Second), op.Second.Size)));
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Kind == OpKind.Memory, (cpu, op) =>
            cpu.WriteMemory(cpu.AddressOf(op.First), op.First.Size, op.Second.ReadFrom(ref cpu.Registers)));

        set.Add([Mnemonic.Movsx, Mnemonic.Movsxd], (cpu, op) => cpu.Write(op.First, (ulong)cpu.ReadSigned(op.Second)));
        set.Add(Mnemonic.Lea, (cpu, op) => op.First.WriteTo(ref cpu.Registers, op.Second.OffsetIn(ref cpu.Registers)));
        set.Add(Mnemonic.Bswap, (cpu, op) => cpu.Write(op.First, Reverse(cpu.Read(op.First), op.First)));
        set.Add(Mnemonic.Movbe, (cpu, op) => cpu.Write(op.First, Reverse(cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Xlatb, Translate);

        set.Add(Mnemonic.Cbw, Extend(Register.AL, into: Register.AX));
        set.Add(Mnemonic.Cwde, Extend(Register.AX, into: Register.EAX));
        set.Add(Mnemonic.Cdqe, Extend(Register.EAX, into: Register.RAX));
        set.Add(Mnemonic.Cwd, Extend(Register.AX, into: Register.DX, signOnly: true));
        set.Add(Mnemonic.Cdq, Extend(Register.EAX, into: Register.EDX, signOnly: true));
        set.Add(Mnemonic.Cqo, Extend(Register.RAX, into: Register.RDX, signOnly: true));
    }

    private static ulong Reverse(ulong value, in Operand size) => BinaryPrimitives.ReverseEndianness(value) >> (64 - size.Bits);

    private static Operation Extend(Register register, Register into, bool signOnly = false)
    {
        (Operand source, Operand destination) = (Operand.Of(register), Operand.Of(into));
        return (cpu, _) => cpu.Write(destination, (ulong)(cpu.ReadSigned(source) >> (signOnly ? 63 : 0)));
    }

    private static void Translate(Core cpu, Op op)
    {
        // The index is AL alone, while an address takes whole registers.
        ulong rax = cpu.Registers[Slot.Rax];
        cpu.Registers[Slot.Rax] = (byte)rax;
        ulong address = cpu.AddressOf(op.First);
        cpu.Registers[Slot.Rax] = rax;
        cpu[Register.AL] = cpu.ReadMemory(address, 1);
    }
}
