using Iced.Intel;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>
/// The string instructions (SDM volume 1, section 7.3.9). As on a processor, one with a REP prefix does part of its work and
/// is then executed again, so other processors run meanwhile, and no count is too large to stop.
/// </summary>
internal static class Strings
{
    /// <summary>Does some elements, no more than a count, and returns how many.</summary>
    private delegate int Elements(Core cpu, Op op, ulong count);

    public static void Define(InstructionSet set)
    {
        set.Add([Mnemonic.Movsb, Mnemonic.Movsw, Mnemonic.Movsq], Repeat(Move));
        set.Add(Mnemonic.Movsd, instruction => instruction.IsStringInstruction, Repeat(Move));
        set.Add([Mnemonic.Stosb, Mnemonic.Stosw, Mnemonic.Stosd, Mnemonic.Stosq], Repeat(Store));
        set.Add([Mnemonic.Lodsb, Mnemonic.Lodsw, Mnemonic.Lodsd, Mnemonic.Lodsq], Repeat((cpu, op, _) => One(cpu, op)));
        set.Add([Mnemonic.Insb, Mnemonic.Insw, Mnemonic.Insd], Repeat(Each(InputOutput.In)));
        set.Add([Mnemonic.Outsb, Mnemonic.Outsw, Mnemonic.Outsd], Repeat(Each(InputOutput.Out)));

        Operation compare = Repeat(
            Each((cpu, op) => cpu.Flags.Subtract(cpu.Read(op.First), cpu.Read(op.Second), op.First)), obeysZeroFlag: true);
        set.Add([Mnemonic.Scasb, Mnemonic.Scasw, Mnemonic.Scasd, Mnemonic.Scasq], compare);
        set.Add([Mnemonic.Cmpsb, Mnemonic.Cmpsw, Mnemonic.Cmpsq], compare);
        set.Add(Mnemonic.Cmpsd, instruction => instruction.IsStringInstruction, compare);
    }

    private static Operation Repeat(Elements elements, bool obeysZeroFlag = false) => (cpu, op) =>
    {
        if (!op.Instruction.HasRepePrefix && !op.Instruction.HasRepnePrefix)
        {
            Advance(cpu, op, elements(cpu, op, 1));
            return;
        }

        ulong addressMask = op.First.IsMemory ? op.First.AddressMask : op.Second.AddressMask;
        ulong count = cpu.Registers[Slot.Rcx] & addressMask;
        if (count == 0)
        {
            return;
        }

        int done = elements(cpu, op, count);
        Advance(cpu, op, done);
        Add(ref cpu.Registers[Slot.Rcx], -done, addressMask);
        if (count > (ulong)done && (!obeysZeroFlag || cpu.Flags.Zero == op.Instruction.HasRepePrefix))
        {
            cpu.Rip = op.Ip;
        }
    };

    private static void Advance(Core cpu, Op op, int elements)
    {
        Advance(cpu, op.First, elements);
        Advance(cpu, op.Second, elements);
    }

    private static void Advance(Core cpu, in Operand operand, int elements)
    {
        if (operand.IsMemory)
        {
            int bytes = elements * operand.Size;
            Add(ref cpu.Registers[operand.BaseSlot], cpu.Flags.Direction ? -bytes : bytes, operand.AddressMask);
        }
    }

    private static void Add(ref ulong register, long amount, ulong mask) =>
        register = (mask == ushort.MaxValue ? register & ~mask : 0) | ((register + (ulong)amount) & mask);

    private static Elements Each(Operation element) => (cpu, op, _) =>
    {
        element(cpu, op);
        return 1;
    };

    private static int One(Core cpu, Op op)
    {
        cpu.Write(op.First, cpu.Read(op.Second));
        return 1;
    }

    private static int Move(Core cpu, Op op, ulong count)
    {
        ulong source = cpu.AddressOf(op.Second), destination = cpu.AddressOf(op.First);

        // A destination just above the source must get what the copy itself has written there.
        ulong apart = destination > source ? (destination - source) / op.First.Size : count;
        int elements = Math.Min(InPage(cpu, op.First, Math.Min(count, apart)), InPage(cpu, op.Second, count));
        if (elements <= 1)
        {
            return One(cpu, op);
        }

        Span<byte> bytes = cpu.PageBuffer[..(elements * op.First.Size)];
        cpu.Load(source, bytes);
        cpu.Store(destination, bytes);
        cpu.ChargeForBytes(bytes.Length);
        return elements;
    }

    private static int Store(Core cpu, Op op, ulong count)
    {
        int elements = InPage(cpu, op.First, count);
        if (elements <= 1)
        {
            return One(cpu, op);
        }

        Span<byte> bytes = cpu.PageBuffer[..(elements * op.First.Size)];
        cpu.ChargeForBytes(bytes.Length);

        // Firmware clears megabytes that it has just allocated and will hardly use.
        if (cpu.Read(op.Second) == 0 && cpu.IsBlank(cpu.AddressOf(op.First)))
        {
            return elements;
        }

        LittleEndian.Write(bytes, op.First.Size, cpu.Read(op.Second));
        for (int filled = op.First.Size; filled < bytes.Length; filled *= 2)
        {
            bytes[..Math.Min(filled, bytes.Length - filled)].CopyTo(bytes[filled..]);
        }

        cpu.Store(cpu.AddressOf(op.First), bytes);
        return elements;
    }

    /// <summary>How many elements can be taken at once: upwards, within a page that no device has, and without a wrap.</summary>
    private static int InPage(Core cpu, in Operand operand, ulong count)
    {
        ulong address = cpu.AddressOf(operand);
        if (cpu.Flags.Direction || operand.AddressMask == ushort.MaxValue || cpu.IsDevice(address))
        {
            return 1;
        }

        return (int)Math.Min(count, (PhysicalMemory.PageSize - address % PhysicalMemory.PageSize) / operand.Size);
    }
}
