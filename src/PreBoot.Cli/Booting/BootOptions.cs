using System.CommandLine;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The options that say what to boot, shared by <c>boot</c> and <c>explore</c>.</summary>
internal sealed class BootOptions
{
    private readonly Argument<string> machine = MachineArgument.Create(MachineFile.DefaultName);

    private readonly Option<string[]> microcode = new("--microcode")
    {
        Description = "Patches for the firmware's flash: a file, a folder or -. May be repeated.",
        HelpName = "PATH",
    };

    private readonly Option<string> flash = new("--flash")
    {
        Description = "A whole flash image. Processors load from its FIT, and the firmware shadows from it.",
        HelpName = "IMAGE",
    };

    private readonly BinaryOptions binaries = new();

    private readonly KernelOptions kernel = new();

    private readonly Option<ulong> seed = new("--seed")
    {
        Description = "Picks the interleaving of the processors (default 0).",
        HelpName = "N",
        CustomParser = NumberOption.Parse(0ul, ulong.MaxValue),
    };

    private readonly Option<string> strategy = new Option<string>("--strategy")
    {
        Description =
            "How the seed picks: at random, by priority, or (the default) the first for even seeds and the second for odd.",
    }.AcceptOnlyFromAmong("mixed", "random", "pct");

    private readonly Option<bool> injectFaults = new("--inject-faults")
    {
        Description = "Let the seed also pick one hardware fault, which the firmware must contain.",
    };

    private readonly Option<string[]> unsafeJumps = new("--unsafe-jumps")
    {
        Description = "A TOML file of further risky updates to warn of. May be repeated.",
        HelpName = "FILE",
    };

    private readonly Option<bool> strict = new("--strict") { Description = "Fail on warnings too." };

    private Option[] All => [microcode, flash, .. binaries.All, .. kernel.All, seed, strategy, injectFaults, unsafeJumps, strict];

    public void AddTo(Command command)
    {
        command.Add(machine);
        Array.ForEach(All, command.Add);
        command.Validators.Add(kernel.Validate);
    }

    public Boot Read(ParseResult parsed) => binaries.AddTo(ReadWithoutBinaries(parsed), parsed);

    private Boot ReadWithoutBinaries(ParseResult parsed) => new(parsed.GetRequiredValue(machine))
    {
        Microcode = parsed.GetValue(microcode) is [_, ..] paths ? MicrocodeReader.Read(paths) : null,
        Flash = parsed.GetValue(flash) is { } image ? BootFile.Load(image) : null,
        Kernel = kernel.Read(parsed),
        Schedule =
            new Schedule(parsed.GetValue(seed), Enum.Parse<Strategy>(parsed.GetValue(strategy) ?? "mixed", ignoreCase: true)),
        InjectsRandomFault = parsed.GetValue(injectFaults),
        UnsafeJumps = [.. (parsed.GetValue(unsafeJumps) ?? []).SelectMany(UnsafeJump.Load)],
        Strict = parsed.GetValue(strict),
    };

    /// <summary>The <c>boot</c> command with the same inputs and one given seed.</summary>
    public string ReplayCommand(ParseResult parsed, Schedule schedule)
    {
        IEnumerable<string> WordsOf(Option option) => parsed.GetResult(option) is not { Implicit: false } given ? []
            : given.Tokens.Count == 0 ? [option.Name]
            : given.Tokens.SelectMany(token => (string[])[option.Name, token.Value]);

        string[] words =
        [
            "preboot", "boot", parsed.GetRequiredValue(machine),
            .. All.Where(option => option != seed).SelectMany(WordsOf),
            seed.Name, $"{schedule.Seed}",
        ];
        return string.Join(' ', words.Select(PlainText.ShellWord));
    }
}
