using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What is left unread of a firmware folder, a tarball or a package.</summary>
internal static class FolderFindings
{
    public static Finding Hidden(string folder, IReadOnlyList<string> files) =>
        new(FindingCode.HiddenFirmwareFile, Severity.Note, $"skipped {Plural.Of(files.Count, "file")} that Linux never opens",
            $"Its search meets another of the same name before {Names.Join(files)}.", "Nothing needs doing.")
        { Location = new(folder) };

    public static Finding HidesNewer(string opened, string hidden, Patch lost) =>
        new(FindingCode.HiddenFirmwareFile, Severity.Warning, $"hides {lost}",
            $"Linux opens this file instead of {hidden}, which has newer microcode.",
            "Delete this file, unless it is there to hold that patch back.")
        { Location = new(opened) };

    public static Finding OtherRelease(string folder, string release) =>
        new(FindingCode.OtherReleaseFolder, Severity.Note, "skipped the microcode of another kernel release",
            $"Only Linux {release} looks here, and it prefers these files to the others.",
            $"To read the folder as that kernel does, add --kernel-release {PlainText.ShellWord(release)}")
        { Location = new(folder) };

    public static Finding DanglingLink(string member) =>
        new(FindingCode.DanglingLink, Severity.Error, "this link leads to nothing in the tarball",
            "It is named like microcode, so a patch is missing.", "Pack the folder again with tar --dereference.")
        { Location = new(member) };

    /// <summary>One warning for all the files of a folder that are refused alike.</summary>
    public static Finding NotRead(string folder, Finding refusal, IReadOnlyList<string> files) => refusal with
    {
        Severity = Severity.Warning,
        Summary = $"skipped {Plural.Of(files.Count, "file")}: {refusal.Summary}",
        Cause = $"{refusal.Cause} That goes for {Names.Join(files)}.",
        Location = new(folder),
    };
}
