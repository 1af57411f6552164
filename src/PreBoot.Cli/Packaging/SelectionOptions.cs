using System.CommandLine;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Packaging;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The options that narrow down the patches of <c>export</c>, <c>list</c> and <c>diff</c>.</summary>
internal sealed class SelectionOptions
{
    private const string Date = "a date such as 2025-11-11";

    private readonly Option<Vendor?> vendor =
        ValueOptions.Single("--vendor", "intel|amd", "Only this vendor's patches.", "intel or amd", ValueSyntax.ParseVendor);

    private readonly Option<CpuSignature[]> signatures = ValueOptions.Many(
        "--signature", "SIGNATURE", "Only for these signatures, as 0x506e3 or 06-5e-03.",
        "a signature such as 0x506e3 or 06-5e-03", ValueSyntax.ParseSignature);

    private readonly Option<int[]> platformIds = ValueOptions.Many(
        "--platform-id", "ID", "Only for these Intel platform ids.", "a platform id from 0 to 7", ValueSyntax.ParsePlatformId);

    private readonly Option<uint[]> revisions = ValueOptions.Many(
        "--revision", "REVISION", "Only these revisions, in hexadecimal.", "a revision such as 0xf0", ValueSyntax.ParseHex);

    private readonly Option<DateOnly?> since =
        ValueOptions.Single("--since", "DATE", "Only patches of this date or later.", Date, ValueSyntax.ParseDate);
    private readonly Option<DateOnly?> until =
        ValueOptions.Single("--until", "DATE", "Only patches of this date or earlier.", Date, ValueSyntax.ParseDate);

    private readonly Option<Exclusion[]> excluded = ValueOptions.Many(
        "--exclude", "SIGNATURE[:REVISION]", "Hold back a signature's patches, or one revision of them.",
        "a signature, with or without a revision, such as 06-aa-04:0x2a", ValueSyntax.ParseExclusion);

    private readonly Option<bool> host = PackagingCommand.NewFlag("--host", "Only for the processors of this computer.");
    private readonly Option<string> machine = new("--machine") { HelpName = "MACHINE" };

    /// <param name="command">Gets the options.</param>
    /// <param name="ofMachine">What <c>--machine</c> does there.</param>
    public void AddTo(Command command, string ofMachine = "Only for the processors of this machine")
    {
        machine.Description = $"{ofMachine}: a built-in name or a machine file.";
        machine.CompletionSources.Add(_ => MachineFile.BuiltInNames);
        foreach (Option option in (Option[])[machine, host, vendor, signatures, platformIds, revisions, since, until, excluded])
        {
            command.Add(option);
        }

        command.Validators.Add(result =>
        {
            if (PackagingCommand.IsGiven(result, machine) && PackagingCommand.IsGiven(result, host))
            {
                result.AddError("Give either --machine or --host.");
            }
        });
    }

    public MachineDefinition? MachineOf(ParseResult parsed) =>
        parsed.GetValue(machine) is { } name ? MachineFile.Load(name) : null;

    /// <param name="parsed">The command line.</param>
    /// <param name="named">What <see cref="MachineOf"/> has read.</param>
    public PatchFilter FilterOf(ParseResult parsed, MachineDefinition? named) => new()
    {
        Vendor = parsed.GetValue(vendor),
        Signatures = parsed.GetValue(signatures) ?? [],
        PlatformIds = parsed.GetValue(platformIds) ?? [],
        Revisions = parsed.GetValue(revisions) ?? [],
        Since = parsed.GetValue(since),
        Until = parsed.GetValue(until),
        Excluded = parsed.GetValue(excluded) ?? [],
        Processors = parsed.GetValue(host) ? HostProcessors.Identify() : named?.FindProcessorKinds(),
    };
}
