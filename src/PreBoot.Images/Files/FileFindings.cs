using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Files that cannot be read or written.</summary>
internal static class FileFindings
{
    public static Finding Missing(string path) =>
        Error(FindingCode.MissingFile, path, "no such file or folder",
            Path.IsPathRooted(path) ? "Nothing has that path." : $"Nothing has that path under {Environment.CurrentDirectory}.",
            "Check the spelling, and where any symbolic link leads.");

    public static Finding CannotRead(string path, Exception exception) =>
        Error(FindingCode.CannotRead, path, "cannot be read", Reason(exception),
            ErrnoException.Of(exception).Errno is Errno.EACCES or Errno.EPERM
                ? "Run as a user who may read it, or read a copy."
                : "Mend that and run again.");

    public static Finding IsFolder(string path) =>
        Error(FindingCode.IsFolder, path, "is a folder", "One file is needed here.", "Name the file itself.");

    public static Finding TooLarge(string path, string what, int limit) =>
        OverLimit(path, $"more than {ByteSize.Format(limit)} {what}");

    public static Finding OverLimit(string path, string summary) =>
        Error(FindingCode.InputOverLimit, path, summary, "That is far beyond any real input, so reading stopped.",
            "Check the path, or take out the part that holds the microcode and name that.");

    public static Finding NotText(string path, int line) =>
        new(FindingCode.NotText, Severity.Error, "not a text file", "This line holds a NUL character.",
            "Check the path, or save the file again as UTF-8.")
        { Location = new(path, Line: line) };

    public static Finding SkippedFiles(string folder, IReadOnlyList<string> names) =>
        new(FindingCode.SkippedFiles, Severity.Note, $"skipped {Plural.Of(names.Count, "file")} without microcode",
            $"No patch is in {Names.Join(names)}.", "Nothing needs doing about licences, signatures and notes.")
        { Location = new(folder) };

    public static Finding SkippedFolders(string folder, IReadOnlyList<string> names) =>
        new(FindingCode.SkippedFolders, Severity.Note, $"skipped {Names.Join(names)}",
            "Where there is an intel-ucode or amd-ucode folder, kernels look in no other.", "To read another folder, name it.")
        { Location = new(folder) };

    public static Finding NameNotUtf8(string path) =>
        new(FindingCode.NameNotUtf8, Severity.Warning, "not read, because its name is not UTF-8", ".NET cannot open such a path.",
            "Rename it, or pipe it to standard input.")
        { Location = new(path) };

    public static Finding NoMicrocodeInFolder(string folder, bool isAnyUnsupported) =>
        Error(FindingCode.EmptyFolder, folder,
            isAnyUnsupported ? "nothing in this folder is supported" : "no microcode in this folder",
            isAnyUnsupported ? "The warnings say what its files are." : "None of its files holds a patch.",
            "Name the folder that holds the vendor's files, such as intel-ucode or amd-ucode.");

    public static Finding OutputExists(string path) =>
        Error(FindingCode.OutputExists, path, "already exists", "Nothing is replaced unasked.",
            "Choose another name, or add --overwrite.");

    public static Finding OutputIsInput(string path) =>
        Error(FindingCode.OutputIsInput, path, "is both an input and the output", "Whatever else the input holds would be lost.",
            "Choose another name.");

    public static Finding NotAFile(string path, FileKind kind) => kind is not (FileKind.Missing or FileKind.Folder)
        ? Error(FindingCode.NotAFile, path, "is not a regular file", "A device or pipe cannot be written whole or not at all.",
            "Name a file, or write to standard output with - and redirect that.")
        : Error(FindingCode.NotAFile, path, "is not a file name", "One file is written here, not a folder.",
            "Add a name for the file.");

    public static Finding NotAFolder(string path) =>
        Error(FindingCode.NotAFile, path, "is not a folder", "This format is a folder of files.",
            "Name a folder, which need not exist yet.");

    public static Finding LinkedFolder(string path) =>
        Error(FindingCode.NotAFile, path, "is a symbolic link",
            "Writing through it would change files outside the output folder.",
            "Remove the link, or name the folder above its target.");

    public static Finding NoFolder(string path) =>
        Error(FindingCode.NoOutputFolder, path, "cannot be written", $"There is no folder {OutputFile.FolderOf(path)}.",
            "Create the folder first.");

    public static Finding CannotWrite(string path, Exception exception) =>
        Error(FindingCode.CannotWrite, OutputFile.IsStandardOutput(path) ? "(standard output)" : path, "cannot be written",
            Reason(exception),
            "Mend that and run again; no file was replaced.");

    /// <param name="path">The path.</param>
    /// <param name="code">That of a missing input, or of an output that is no file.</param>
    /// <exception cref="PreBootException">The path is empty.</exception>
    public static void RefuseEmpty(string path, string code)
    {
        if (path.Length == 0)
        {
            throw new PreBootException(Error(
                code, "''", "the path is empty", "A shell variable that is not set gives an empty argument.",
                "Name a file or folder. The current folder is '.'."));
        }
    }

    public static Finding ArgumentNotUtf8(string argument) =>
        Error(FindingCode.ArgumentNotUtf8, argument, "this argument is not UTF-8",
            "It would reach the file system under another name than the one that was typed.",
            "Rename the file, or use - and redirect standard input or output.");

    public static Finding OutOfMemory() =>
        new(FindingCode.OutOfMemory, Severity.Error, "out of memory", "The system, or a limit on this process, gave no more.",
            "Raise the limit (ulimit -v, or the container's), or name fewer inputs at a time.");

    private static string Reason(Exception exception) => $"{ErrnoException.Of(exception).Message}.";

    private static Finding Error(string code, string path, string summary, string cause, string remedy) =>
        new(code, Severity.Error, summary, cause, remedy) { Location = new(path) };
}
