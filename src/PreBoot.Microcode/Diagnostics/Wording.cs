using System.Text.RegularExpressions;

namespace PreBoot.Microcode;

/// <summary>
/// Each remedy is written once, with the options of <c>preboot</c>. For users of the library, this puts the API in their place.
/// </summary>
internal static partial class Wording
{
    /// <summary>Set once, by <c>preboot</c> as it starts. Any other process is a user of the library.</summary>
    public static bool IsForCommandLine { get; set; }

    public static string ForReader(string code, string remedy)
    {
        // The remedies of doctor and of the compatibility commands quote the options of other programs.
        bool isForeign = IsIn("PB10", code) || IsIn("PB12", code);
        if (IsForCommandLine || isForeign || !remedy.Contains("--", StringComparison.Ordinal))
        {
            return remedy;
        }

        return CommandOrOption().Replace(remedy, match => Translate(match, isQemu: IsIn("PB07", code)) ?? match.Value);
    }

    private static bool IsIn(string range, string code) => code.StartsWith(range, StringComparison.Ordinal);

    private static string? Translate(Match match, bool isQemu)
    {
        string option = match.Groups["option"].Value;
        if (!match.Groups["value"].Success)
        {
            return isQemu ? QemuMemberFor(option) : MemberFor(option);
        }

        string word = match.Groups["value"].Value;
        string value = word.StartsWith('\'') ? word[1..^1].Replace(@"'\''", "'", StringComparison.Ordinal) : word;
        string escaped = value.Replace(@"\", @"\\", StringComparison.Ordinal).Replace("\"", "\\\"", StringComparison.Ordinal);
        string literal = $"\"{escaped}\"";
        return option switch
        {
            "peim" => $"boot.With(PeiBinary.Load({literal}))",
            "ppi" => $"boot.WithPpi(PpiId.Parse({literal}))",
            "pcd" => $"boot.WithPcd({literal})",
            "os" => value == "xen" ? "a XenSetup" : "a LinuxSetup",
            _ => null,
        };
    }

    private static string? MemberFor(string option) => option switch
    {
        "peim" => "Boot.With(PeiBinary)",
        "ppi" => "Boot.WithPpi",
        "pcd" => "Boot.WithPcd",
        "standard-loader" => "Boot.UsesStandardLoader",
        "microcode" => "Boot.Microcode",
        "os" => "Boot.Kernel",
        "kernel" => "KernelBuild.Read",
        "initrd" => "the Initrd property",
        "strict" => "the Strict property",
        "machine" => "ExportRequest.Machine",
        "overwrite" => "ExportRequest.Overwrite",
        "slot-size" => "ExportRequest.SlotSize",
        "skip-damaged" => "ExportRequest.SkipDamaged",
        "format" => "ExportRequest.Format",
        "against" => "VerificationOptions.Against",
        "for" => "VerificationOptions.For",
        "kernel-release" => "VerificationOptions.KernelRelease",
        "exclude" => "PatchFilter.Excluded",
        "vendor" => "PatchFilter.Vendor",
        "signature" => "PatchFilter.Signatures",
        "revision" => "PatchFilter.Revisions",
        _ => null,
    };

    private static string? QemuMemberFor(string option) => option switch
    {
        "kernel" => "GuestRequest.KernelPath",
        "initrd" => "GuestRequest.InitrdPaths",
        "append" => "GuestRequest.CommandLine",
        "disk" => "GuestRequest.DiskPath",
        "firmware" => "GuestRequest.FirmwarePath",
        "uefi" => "GuestRequest.UsesUefi",
        "microcode" => "GuestRequest.Microcode",
        "serial" => "QemuBoot.SerialLog",
        "qemu" => "QemuOptions.Program",
        "qemu-arg" => "QemuOptions.ExtraArguments",
        "timeout" => "QemuOptions.Timeout",
        "until" => "QemuOptions.Until",
        "verbose" => "QemuOptions.Starting",
        "plain" => "BridgeMode.Plain",
        "all-sites" => "BridgeMode.AllSites",
        _ => null,
    };

    // A whole command works as written for any reader, so it is passed over up to the end of its sentence.
    [GeneratedRegex("""
        \b(preboot|export)\ (?!with\ |each\ ).*?(\.\ |$)
        | (?<!\S)--(?<option>peim|pcd)\ (?<value>('[^']*'|\\')+|[^\s:=]+[:=]\S*?(?=\.?(\s|$)))
        | (?<!\S)--(?<option>ppi)\ (?!out\b)(?<value>'[^']*'|[\w-]+)
        | (?<!\S)--(?<option>os)\ (?<value>linux|xen)
        | (?<!\S)--(?<option>[a-z][a-z0-9-]*)(\ FILE)?
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex CommandOrOption();
}
