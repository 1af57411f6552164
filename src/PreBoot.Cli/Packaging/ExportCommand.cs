using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Images;
using PreBoot.Packaging;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal sealed class ExportCommand : PackagingCommand
{
    private readonly Argument<string[]> paths = NewPaths();
    private readonly SelectionOptions selection = new();

    private readonly Option<ExportFormat?> format = ValueOptions.Single(
        "--format", "FORMAT", $"One of {FormatList}.", $"one of {FormatList}", ValueSyntax.ParseFormat);

    private readonly Option<string> output = new("--output", "-o")
    {
        HelpName = "OUTPUT",
        Description = "The file to write, or - for standard output. For dir and split, a folder.",
        Required = true,
    };

    private readonly Option<string> machine = new("--machine")
    {
        HelpName = "MACHINE",
        Description = "Export the region that this machine's firmware shadows: a built-in name or a machine file.",
    };

    private readonly Option<bool> overwrite = NewFlag("--overwrite", "Replace what is at the output.");
    private readonly Option<bool> strict = NewFlag("--strict", "Write nothing, and fail, if there is a warning.");
    private readonly Option<bool> skipDamaged = NewFlag("--skip-damaged", "Export the intact patches of a damaged input.");
    private readonly Option<string> initrd =
        new("--initrd") { HelpName = "FILE", Description = "cpio: put the archive in front of this initrd." };
    private readonly Option<bool> elf32 = NewFlag("--elf32", "elf, linux-builtin: make an i386 object.");
    private readonly Option<bool> noSymbols = NewFlag("--no-symbols", "elf: leave the start and end symbols to a linker script.");

    private readonly Option<int?> slotSize = ValueOptions.Single(
        "--slot-size", "SIZE", "fv, flash: give every patch this much room, such as 256K.", "a whole number of KiB, such as 256K",
        ValueSyntax.ParseSlotSize);

    public ExportCommand(Terminal terminal)
        : base(
            terminal,
            "export",
            "Write the newest patches as an initrd, an object, a firmware folder or a flash image.",
            new("Build an early initrd for both vendors", "preboot export intel-ucode amd-ucode --format cpio -o ucode.cpio"),
            new("Link a machine's shadowed region into Xen",
                "preboot export intel-ucode --machine two-socket --format elf -o ucode.o"),
            new("Put this computer's patch in front of an initrd",
                "preboot export /lib/firmware --host --format cpio --initrd initrd.img -o new.img"))
    {
        format.Required = true;
        format.CompletionSources.Add([.. ExportFormats.Keys]);
        machine.CompletionSources.Add(_ => MachineFile.BuiltInNames);
        Add(paths);
        Option[] options =
            [format, output, overwrite, strict, skipDamaged, machine, .. selection.All, initrd, elf32, noSymbols, slotSize];
        foreach (Option option in options)
        {
            Add(option);
        }

        Validators.Add(RefuseWhatWouldBeIgnored);
    }

    private static string FormatList => string.Join(", ", ExportFormats.Keys);

    protected override int Run(ParseResult parsed)
    {
        var request = new ExportRequest(
            parsed.GetRequiredValue(paths), parsed.GetRequiredValue(format)!.Value, parsed.GetRequiredValue(output))
        {
            Filter = selection.FilterOf(parsed),
            Machine = parsed.GetValue(machine) is { } name ? MachineFile.Load(name) : null,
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
        if (result.IsWritten && !isPiped)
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

    private void RefuseWhatWouldBeIgnored(CommandResult result)
    {
        if (IsGiven(machine) && IsGiven(selection.Host))
        {
            result.AddError("Give either --machine or --host.");
        }

        if (result.GetResult(format)?.Tokens is not [var token] || ValueSyntax.ParseFormat(token.Value) is not { } chosen)
        {
            return;
        }

        OnlyFor(initrd, ExportFormat.Cpio);
        OnlyFor(elf32, ExportFormat.Elf, ExportFormat.LinuxBuiltin);
        OnlyFor(noSymbols, ExportFormat.Elf);
        OnlyFor(slotSize, ExportFormat.Fv, ExportFormat.Flash);

        bool IsGiven(Option option) => result.GetResult(option) is { Implicit: false };

        void OnlyFor(Option option, params ExportFormat[] formats)
        {
            if (IsGiven(option) && !formats.Contains(chosen))
            {
                result.AddError($"{option.Name} goes only with --format {string.Join(" or ", formats.Select(one => one.Key))}.");
            }
        }
    }
}
