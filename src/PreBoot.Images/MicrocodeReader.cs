using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Finds the patches in whatever they travel in. The format is recognised by content, never by name.</summary>
public static class MicrocodeReader
{
    /// <summary>
    /// Reads files, folders and standard input (<c>-</c>). Files in a folder that hold no microcode get a note.
    /// </summary>
    /// <returns>The patches in the order of the paths. Damage is a finding: see <see cref="PatchSet.IsWhole"/>.</returns>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static PatchSet Read(params IEnumerable<string> paths) => new PathReader(paths, isVerifying: false).Microcode;

    /// <summary>Reads the content of one file. The patches may keep a view of it.</summary>
    /// <param name="content">The bytes.</param>
    /// <param name="source">The name that origins and findings give it.</param>
    /// <exception cref="PreBootException">The content is over a limit.</exception>
    public static PatchSet Read(ReadOnlyMemory<byte> content, string source) =>
        BootReading.Read([BootInput.Of(source, content)]).RequireMicrocode();
}
