using System.Text;
using System.Text.Unicode;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>This process's command line as the kernel has it, before the runtime made strings of it.</summary>
internal static class ProcessArguments
{
    private const string Cmdline = "/proc/self/cmdline";

    /// <summary>The name that the program was called by.</summary>
    public static string ProgramName
    {
        get
        {
            // Only the native executable is told its own argv[0]. Under the runtime, that is the path of the assembly.
            string first = Environment.GetCommandLineArgs()[0];
            bool isAssembly = first.EndsWith(".dll", StringComparison.Ordinal);
            return Path.GetFileName(isAssembly && ReadBytes() is { } line ? Encoding.UTF8.GetString(line).Split('\0')[0] : first);
        }
    }

    /// <summary>The runtime puts U+FFFD for bytes that are not UTF-8, which makes a name into that of another file.</summary>
    /// <exception cref="PreBootException">It has, or may have.</exception>
    public static void RefuseChanged(IEnumerable<string> arguments)
    {
        if (arguments.FirstOrDefault(argument => argument.Contains('\uFFFD', StringComparison.Ordinal)) is { } suspect
            && OperatingSystem.IsLinux() && !(ReadBytes() is { } line && Utf8.IsValid(line)))
        {
            throw new PreBootException(FileFindings.ArgumentNotUtf8(suspect));
        }
    }

    private static byte[]? ReadBytes() => File.Exists(Cmdline) ? File.ReadAllBytes(Cmdline) : null;
}
