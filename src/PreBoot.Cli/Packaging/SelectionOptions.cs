using System.CommandLine;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Packaging;

namespace PreBoot.Cli;

/// <summary>The options of <c>export</c> that narrow down its patches.</summary>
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

    private readonly Option<bool> allRevisions =
        PackagingCommand.NewFlag("--all-revisions", "Keep patches that newer ones supersede.");

    public Option<bool> Host { get; } = PackagingCommand.NewFlag("--host", "Only for the processors of this computer.");

    public IEnumerable<Option> All => [Host, vendor, signatures, platformIds, revisions, since, until, allRevisions];

    public PatchFilter FilterOf(ParseResult parsed) => new()
    {
        Vendor = parsed.GetValue(vendor),
        Signatures = parsed.GetValue(signatures) ?? [],
        PlatformIds = parsed.GetValue(platformIds) ?? [],
        Revisions = parsed.GetValue(revisions) ?? [],
        Since = parsed.GetValue(since),
        Until = parsed.GetValue(until),
        Processors = parsed.GetValue(Host) ? HostProcessors.Identify() : null,
        AllRevisions = parsed.GetValue(allRevisions),
    };
}
