using Iced.Intel;
using static Iced.Intel.Mnemonic;

namespace PreBoot.X86.Tests;

/// <summary>
/// Holds every instruction of the interpreter against this computer's processor, in every form, in 32-bit and 64-bit mode.
/// PREBOOT_HOST_TRIALS raises the number of trials of each form.
/// </summary>
public class HostComparisonTests
{
    private const int PlainTrials = 12;
    private const int ArithmeticTrials = 48;
    private const ushort InvalidOpcode = 6, GeneralProtection = 13;

    private static readonly Mnemonic[] Privileged =
    [
        Cli, Sti, Hlt, In, Insb, Insw, Insd, Out, Outsb, Outsw, Outsd, Rdmsr, Wrmsr, Xsetbv, Clts, Lmsw, Lgdt, Lidt, Lldt, Ltr,
        Invd, Wbinvd, Invlpg, Mnemonic.Monitor, Mwait,
    ];

    // Their results describe the computer and its kernel.
    private static readonly Mnemonic[] AboutTheMachine = [Cpuid, Rdtsc, Xgetbv, Sgdt, Sidt, Sldt, Str, Smsw];

    private static readonly Mnemonic[] LengthDiffersByVendor = [Ud0];

    private static readonly ILookup<Mnemonic, OpCodeInfo> Forms =
        Enum.GetValues<Code>().Select(code => code.ToOpCode()).Where(form => form.IsInstruction).ToLookup(form => form.Mnemonic);

    private HostProcessor host = null!;

    private static IEnumerable<Mnemonic> Compared => InstructionSet.Mnemonics.Except(Privileged).Except(AboutTheMachine).Order();

    private static IEnumerable<TestCaseData> Cases =>
        from mnemonic in Compared
        from bitness in new[] { 32, 64 }
        where FormsOf(mnemonic, bitness).Any()
        select new TestCaseData(mnemonic, bitness);

    [OneTimeSetUp]
    public void BuildTheOracle() => host = new HostProcessor();

    [OneTimeTearDown]
    public void RemoveTheOracle() => host?.Dispose();

    [TestCaseSource(nameof(Cases))]
    public void The_interpreter_does_what_the_host_does(Mnemonic mnemonic, int bitness)
    {
        if (bitness == 32 && !host.Has32BitMode)
        {
            Assert.Ignore("This computer lets no program enter 32-bit mode.");
        }

        List<Trial> trials = [.. FormsOf(mnemonic, bitness).SelectMany(form => TrialsOf(form, bitness))];
        List<Snapshot> expected = host.Step(trials.ConvertAll(trial => trial.Before));
        if (mnemonic is Serialize or Clflushopt or Clwb or Movbe && expected.TrueForAll(result => result.Trap == InvalidOpcode))
        {
            Assert.Ignore("This computer's processor is older than the instruction.");
        }

        var interpreter = new InterpretedProcessor();
        List<string> disagreements = [];
        int completed = 0;
        foreach ((Trial trial, Snapshot onHost) in trials.Zip(expected))
        {
            if (interpreter.Step(trial) is not { } ours)
            {
                continue;
            }

            completed += onHost.Trap == Snapshot.Completed || mnemonic is Int3 or Ud1 or Ud2 ? 1 : 0;
            if (string.Join("; ", Differences(trial, onHost, ours)) is { Length: > 0 } differences)
            {
                disagreements.Add($"{trial}: {differences}");
            }
        }

        Assert.That(disagreements.Count, Is.Zero, string.Join('\n', disagreements.Take(5)));
        Assert.That(completed, Is.Positive, "No trial ran to its end on both. Teach SpecialOperands what the instruction needs.");
    }

    [Test]
    public void Only_what_user_mode_cannot_run_is_left_out()
    {
        // Without I/O privilege these raise #GP, which Iced's table of privilege levels does not show.
        static bool NeedsPrivilege(OpCodeInfo form) => !form.Cpl3 || form.IsPrivileged || form.IsInputOutput;

        Assert.That(Compared.Except(Cases.Select(data => (Mnemonic)data.Arguments[0]!)), Is.SubsetOf(LengthDiffersByVendor));
        Assert.That(Privileged.Concat(AboutTheMachine), Is.SubsetOf(InstructionSet.Mnemonics));
        Assert.That(
            Privileged.Where(mnemonic => !Forms[mnemonic].All(NeedsPrivilege)), Is.SubsetOf(new[] { Mnemonic.Monitor, Mwait }));
    }

    private static IEnumerable<OpCodeInfo> FormsOf(Mnemonic mnemonic, int bitness) =>
        Forms[mnemonic].Where(form => form.Cpl3 && RandomEncoding.IsPortable(form, bitness));

    private static IEnumerable<Trial> TrialsOf(OpCodeInfo form, int bitness)
    {
        int usual = new Instruction { Code = form.Code }.RflagsModified == RflagsBits.None ? PlainTrials : ArithmeticTrials;
        int count = int.TryParse(Environment.GetEnvironmentVariable("PREBOOT_HOST_TRIALS"), out int asked) ? asked : usual;
        var generator = new TrialGenerator(form, bitness);
        return Enumerable.Range(0, count).Select(_ => generator.Next()).TakeWhile(trial => trial is not null)!;
    }

    private static IEnumerable<string> Differences(Trial trial, Snapshot host, Snapshot ours)
    {
        // A processor faults on the jump to a non-canonical address. The interpreter does when it gets there.
        bool isJumpToNowhere = host.Trap == GeneralProtection && (long)ours.Rip >> 47 is not (0 or -1);
        if (host.Trap != ours.Trap && !isJumpToNowhere)
        {
            return [$"vector {ours.Trap}, not {host.Trap}"];
        }

        if (host.Trap != Snapshot.Completed)
        {
            return [];
        }

        Undefined.Excuse(trial, host, ours);
        int bitness = Math.Min(trial.Before.Bitness, host.Bitness);
        return Parts(ours, bitness).Zip(Parts(host, bitness))
            .Where(pair => pair.First.Value != pair.Second.Value)
            .Select(pair => $"{pair.First.Name} is {pair.First.Value:x}, not {pair.Second.Value:x}")
            .Concat(MemoryDifference(host, ours));
    }

    private static IEnumerable<string> MemoryDifference(Snapshot host, Snapshot ours)
    {
        int same = host.Data.CommonPrefixLength(ours.Data);
        return same == host.Data.Length
            ? []
            : [$"the byte at {Snapshot.DataAddress + (ulong)same:x} is {ours.Data[same]:x}, not {host.Data[same]:x}"];
    }

    private static List<(object Name, UInt128 Value)> Parts(Snapshot snapshot, int bitness)
    {
        ulong mask = ulong.MaxValue >> (64 - bitness);
        List<(object, UInt128)> parts =
        [
            ("RIP", snapshot.Rip), ("RFLAGS", snapshot.Rflags & TrialGenerator.FreeFlags),
            ("FCW", snapshot.FpuControl), ("MXCSR", snapshot.Mxcsr),
        ];
        for (int number = 0; number < bitness / 4; number++)
        {
            parts.Add((Register.RAX + number, snapshot.Registers[number] & mask));
            parts.Add((Register.XMM0 + number, snapshot.Xmm[number]));
        }

        parts.AddRange(Enumerable.Range(0, 8).Select(number => ((object)(Register.MM0 + number), (UInt128)snapshot.Mmx(number))));
        parts.AddRange(
            Enumerable.Range(0, 6).Select(number => ((object)(Register.ES + number), (UInt128)snapshot.Selectors[number])));
        return parts;
    }
}
