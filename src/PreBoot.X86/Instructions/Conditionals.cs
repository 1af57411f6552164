using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Jcc, SETcc and CMOVcc, with the conditions of SDM volume 1, appendix B.</summary>
internal static class Conditionals
{
    // A condition is a type, so that each instruction is compiled with its own test in it.
    private interface ICondition
    {
        static abstract bool Holds(in Flags flags);
    }

    public static void Define(InstructionSet set)
    {
        Define<Overflow>(set, Mnemonic.Jo, Mnemonic.Seto, Mnemonic.Cmovo);
        Define<Not<Overflow>>(set, Mnemonic.Jno, Mnemonic.Setno, Mnemonic.Cmovno);
        Define<Below>(set, Mnemonic.Jb, Mnemonic.Setb, Mnemonic.Cmovb);
        Define<Not<Below>>(set, Mnemonic.Jae, Mnemonic.Setae, Mnemonic.Cmovae);
        Define<Equal>(set, Mnemonic.Je, Mnemonic.Sete, Mnemonic.Cmove);
        Define<Not<Equal>>(set, Mnemonic.Jne, Mnemonic.Setne, Mnemonic.Cmovne);
        Define<BelowOrEqual>(set, Mnemonic.Jbe, Mnemonic.Setbe, Mnemonic.Cmovbe);
        Define<Not<BelowOrEqual>>(set, Mnemonic.Ja, Mnemonic.Seta, Mnemonic.Cmova);
        Define<Sign>(set, Mnemonic.Js, Mnemonic.Sets, Mnemonic.Cmovs);
        Define<Not<Sign>>(set, Mnemonic.Jns, Mnemonic.Setns, Mnemonic.Cmovns);
        Define<Parity>(set, Mnemonic.Jp, Mnemonic.Setp, Mnemonic.Cmovp);
        Define<Not<Parity>>(set, Mnemonic.Jnp, Mnemonic.Setnp, Mnemonic.Cmovnp);
        Define<Less>(set, Mnemonic.Jl, Mnemonic.Setl, Mnemonic.Cmovl);
        Define<Not<Less>>(set, Mnemonic.Jge, Mnemonic.Setge, Mnemonic.Cmovge);
        Define<LessOrEqual>(set, Mnemonic.Jle, Mnemonic.Setle, Mnemonic.Cmovle);
        Define<Not<LessOrEqual>>(set, Mnemonic.Jg, Mnemonic.Setg, Mnemonic.Cmovg);
    }

    private static void Define<TCondition>(InstructionSet set, Mnemonic jump, Mnemonic setByte, Mnemonic move)
        where TCondition : struct, ICondition
    {
        set.Add(jump, (cpu, op) =>
        {
            if (TCondition.Holds(cpu.Flags))
            {
                cpu.Rip = op.First.Constant;
            }
        });
        set.Add(setByte, (cpu, op) => cpu.Write(op.First, TCondition.Holds(cpu.Flags) ? 1ul : 0));

        // The source is read, and the upper half of the destination cleared, whether the condition holds or not.
        set.Add(move, (cpu, op) =>
        {
            ulong source = cpu.Read(op.Second);
            cpu.Write(op.First, TCondition.Holds(cpu.Flags) ? source : cpu.Read(op.First));
        });
    }

    private readonly struct Not<TCondition> : ICondition
        where TCondition : struct, ICondition
    {
        public static bool Holds(in Flags flags) => !TCondition.Holds(flags);
    }

    private readonly struct Overflow : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Overflow;
    }

    private readonly struct Below : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Carry;
    }

    private readonly struct Equal : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Zero;
    }

    private readonly struct BelowOrEqual : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Carry | flags.Zero;
    }

    private readonly struct Sign : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Sign;
    }

    private readonly struct Parity : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Parity;
    }

    private readonly struct Less : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Sign != flags.Overflow;
    }

    private readonly struct LessOrEqual : ICondition
    {
        public static bool Holds(in Flags flags) => flags.Zero | (flags.Sign != flags.Overflow);
    }
}
