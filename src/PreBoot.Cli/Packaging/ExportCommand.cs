using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Images;
using PreBoot.Packaging;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal sealed class ExportCommand : PackagingCommand
{
    /// <summary>A terminal gets the summary alone where the table would be longer than this.</summary>
    private const int MaxRowsOnTerminal = 12;

    private readonly Argument<string[]> paths = NewPaths();
    private readonly SelectionOptions selection = new();

    private readonly Option<ExportFormat?> format = ValueOptions.Single(
        "--format", "FORMAT",
        $"One of {FormatList}. Without it, the output's name decides. Xen has not merged the sections that elf writes.",
        $"one of {FormatList}", ValueSyntax.ParseFormat);

    private readonly Option<string> output = new("--output", "-o")
    {
        HelpName = "OUTPUT",
        Description = "The file to write, or - for standard output. For dir and split, a folder.",
        Required = true,
    };

    private readonly Option<bool> allRevisions = NewFlag("--all-revisions", "Keep patches that newer ones supersede.");
    private readonly Option<bool> overwrite = NewFlag("--overwrite", "Replace what is at the output.");
    private readonly Option<bool> strict = NewFlag("--strict", "Write nothing, and fail, if there is a warning.");
    private readonly Option<bool> skipDamaged = NewFlag("--skip-damaged", "Export the intact patches of a damaged input.");
    private readonly Option<string> initrd =
        new("--initrd") { HelpName = "FILE", Description = "cpio: put the archive in front of this initrd." };
    private readonly Option<bool> elf32 = NewFlag("--elf32", "elf, linux-builtin: make an i386 object.");
    private readonly Option<bool> noSymbols = NewFlag("--no-symbols", "elf: leave the start and end symbols to a linker script.");

    private readonly Option<int?> slotSize = ValueOptions.Single(
        "--slot-size", "SIZE", "bin, fv, flash: give every patch this much room, such as 256K.",
        "a whole number of KiB, such as 256K", ValueSyntax.ParseSlotSize);

    public ExportCommand(Terminal terminal)
        : base(
            terminal,
            "export",
            "Write the newest patches as an initrd, an object, a firmware folder or a flash image.",
            new("Build an early initrd for both vendors", "preboot export intel-ucode amd-ucode -o ucode.cpio"),
            new("Link a machine's shadowed region into Xen",
                "preboot export intel-ucode --machine two-socket --format elf -o ucode.o"),
            new("Put this computer's patch in front of an initrd",
                "preboot export /lib/firmware --host --format cpio --initrd initrd.img -o new.img"))
    {
        format.CompletionSources.Add([.. ExportFormats.Keys]);
        Add(paths);
        Array.ForEach<Option>([format, output, overwrite, strict, skipDamaged], Add);
        selection.AddTo(this, "Export the region that this machine's firmware shadows");
        Array.ForEach<Option>([allRevisions, KernelRelease, initrd, elf32, noSymbols, slotSize], Add);
        Validators.Add(RefuseWhatWouldBeIgnored);
    }

    private static string FormatList => string.Join(", ", ExportFormats.Keys);

    protected override int Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(output);
        if ((parsed.GetValue(format) ?? ValueSyntax.InferFormat(path)) is not { } chosen)
        {
            ListFormats(path);
            return ExitStatus.BadInput;
        }

        MachineDefinition? machine = selection.MachineOf(parsed);
        var request = new ExportRequest(parsed.GetRequiredValue(paths), chosen, path)
        {
            Filter = selection.FilterOf(parsed, machine) with { AllRevisions = parsed.GetValue(allRevisions) },
            Machine = machine,
            KernelRelease = parsed.GetValue(KernelRelease),
            Overwrite = parsed.GetValue(overwrite),
            Strict = parsed.GetValue(strict),
            SkipDamaged = parsed.GetValue(skipDamaged),
            Initrd = parsed.GetValue(initrd),
            SourceDateEpoch = Environment.GetEnvironmentVariable("SOURCE_DATE_EPOCH"),
            Is32Bit = parsed.GetValue(elf32),
            OmitSymbols = parsed.GetValue(noSymbols),
            SlotSize = parsed.GetValue(slotSize),
        };
        bool isPiped = OutputFile.IsStandardOutput(request.Output);
        if (isPiped && !Console.IsOutputRedirected && request.Format != ExportFormat.Dat)
        {
            Terminal.Say("preboot: Binary output is not written to a terminal. Redirect it, or give -o a file.");
            return ExitStatus.BadInput;
        }

        ExportResult result = Exporter.Run(request);
        bool isShort = result.Patches.Sum(patch => patch.Targets.Count) <= MaxRowsOnTerminal;
        if (result.IsWritten && !isPiped && (isShort || Console.IsOutputRedirected))
        {
            PatchListView.Write(Terminal, result.Patches);
        }

        Report(result.Findings);
        string destination = isPiped ? "standard output" : request.Output;
        Terminal.Say(result.IsWritten
            ? $"Wrote {PatchListView.Summarize(result.Patches)} to {destination} as {request.Format.Key}."
            : "Nothing was written.");
        return result.IsWritten ? ExitStatus.Good : ExitStatus.CheckFailed;
    }

    private static string? TextOf(CommandResult result, Option option) =>
        result.GetResult(option)?.Tokens is [var token] ? token.Value : null;

    private void ListFormats(string path)
    {
        Terminal.Say($"preboot: The name '{path}' does not tell the format. Add --format with one of these:");
        foreach (ExportFormat each in Enum.GetValues<ExportFormat>())
        {
            Terminal.Say($"  {each.Key,-14}{each.Purpose}");
        }
    }

    private void RefuseWhatWouldBeIgnored(CommandResult result)
    {
        ExportFormat? given = TextOf(result, format) is { } key
            ? ValueSyntax.ParseFormat(key)
            : ValueSyntax.InferFormat(TextOf(result, output) ?? OutputFile.StandardOutput);
        if (given is not { } chosen)
        {
            return;
        }

        OnlyFor(initrd, ExportFormat.Cpio);
        OnlyFor(elf32, ExportFormat.Elf, ExportFormat.LinuxBuiltin);
        OnlyFor(noSymbols, ExportFormat.Elf);
        OnlyFor(slotSize, ExportFormat.Bin, ExportFormat.Fv, ExportFormat.Flash);

        void OnlyFor(Option option, params ExportFormat[] formats)
        {
            if (IsGiven(result, option) && !formats.Contains(chosen))
            {
                result.AddError($"{option.Name} goes only with --format {string.Join(" or ", formats.Select(one => one.Key))}.");
            }
        }
    }
}
