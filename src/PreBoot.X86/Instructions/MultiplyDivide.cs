using Iced.Intel;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>Multiplication and division (SDM volume 1, section 7.3.2.4).</summary>
internal static class MultiplyDivide
{
    // By the power of two of the operand's size: where the halves of a product or a dividend are.
    private static readonly Operand[] Low = Operands(Register.AL, Register.AX, Register.EAX, Register.RAX);
    private static readonly Operand[] High = Operands(Register.AH, Register.DX, Register.EDX, Register.RDX);

    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Mul, Multiply);
        set.Add(Mnemonic.Imul, MultiplySigned);
        set.Add(Mnemonic.Imul, instruction => instruction.OpCount == 2, (cpu, op) =>
            cpu.Write(op.First, (ulong)SignedProduct(cpu, op.First, op.Second)));
        set.Add(Mnemonic.Imul, instruction => instruction.OpCount == 3, (cpu, op) =>
            cpu.Write(op.First, (ulong)SignedProduct(cpu, op.Second, op.Third)));
        set.Add(Mnemonic.Div, Divide);
        set.Add(Mnemonic.Idiv, DivideSigned);
    }

    private static Operand[] Operands(params Register[] registers) => Array.ConvertAll(registers, Operand.Of);

    private static ref Operand LowHalf(Op op) => ref Low[int.Log2(op.First.Size)];

    private static ref Operand HighHalf(Op op) => ref High[int.Log2(op.First.Size)];

    private static void Multiply(Core cpu, Op op)
    {
        UInt128 product = Math.BigMul(cpu.Read(LowHalf(op)), cpu.Read(op.First));
        WriteHalves(cpu, op, (ulong)product, (ulong)(product >> op.First.Bits));
        cpu.Flags.Carry = cpu.Flags.Overflow = product > op.First.Mask;
    }

    private static void MultiplySigned(Core cpu, Op op)
    {
        Int128 product = SignedProduct(cpu, LowHalf(op), op.First);
        WriteHalves(cpu, op, (ulong)product, (ulong)(product >> op.First.Bits));
    }

    private static Int128 SignedProduct(Core cpu, in Operand left, in Operand right)
    {
        Int128 product = Math.BigMul(cpu.ReadSigned(left), cpu.ReadSigned(right));
        cpu.Flags.Carry = cpu.Flags.Overflow = !Fits(product, left);
        return product;
    }

    private static void Divide(Core cpu, Op op)
    {
        ulong divisor = ReadDivisor(cpu, op), high = cpu.Read(HighHalf(op));
        if (high >= divisor)
        {
            throw QuotientTooLarge(cpu);
        }

        (UInt128 quotient, UInt128 remainder) = UInt128.DivRem((UInt128)high << op.First.Bits | cpu.Read(LowHalf(op)), divisor);
        WriteHalves(cpu, op, (ulong)quotient, (ulong)remainder);
    }

    private static void DivideSigned(Core cpu, Op op)
    {
        long divisor = op.First.Signed(ReadDivisor(cpu, op));
        Int128 dividend = (Int128)cpu.ReadSigned(HighHalf(op)) << op.First.Bits | cpu.Read(LowHalf(op));
        if (dividend == Int128.MinValue || !Fits(dividend / divisor, op.First))
        {
            throw QuotientTooLarge(cpu);
        }

        WriteHalves(cpu, op, (ulong)(dividend / divisor), (ulong)(dividend % divisor));
    }

    private static ulong ReadDivisor(Core cpu, Op op) =>
        cpu.Read(op.First) is not 0 and var divisor ? divisor : throw cpu.Raise(Trap.DivideError, "The divisor is 0.");

    private static CrashException QuotientTooLarge(Core cpu) =>
        cpu.Raise(Trap.DivideError, "The quotient does not fit its register.");

    private static bool Fits(Int128 value, in Operand size) => value == size.Signed((ulong)value & size.Mask);

    private static void WriteHalves(Core cpu, Op op, ulong low, ulong high)
    {
        cpu.Write(LowHalf(op), low);
        cpu.Write(HighHalf(op), high);
    }
}
