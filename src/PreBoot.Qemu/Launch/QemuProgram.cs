using System.ComponentModel;
using System.Diagnostics;
using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>The QEMU that is installed, and how to start it.</summary>
/// <param name="Path">Its full path.</param>
/// <param name="Prefix">
/// What has the kernel end QEMU even if this process is killed outright, where util-linux is new enough to offer it. The kernel
/// watches the thread that starts QEMU, so that thread must outlast the run.
/// </param>
/// <param name="Version">Null if it does not say.</param>
internal sealed partial record QemuProgram(string Path, IReadOnlyList<string> Prefix, Version? Version)
{
    public const string DefaultName = "qemu-system-x86_64";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    /// <summary>
    /// Before 8.1, a processor's thread can run a stale translation of code that another has just patched. Linux patches itself
    /// while it boots, and then dies of "Oops: int3".
    /// </summary>
    public bool IsSafeWithThreads => Version >= new Version(8, 1);

    /// <summary>
    /// Before 8.0, CMPXCHG16B computes the flags from stale state if its block of code was just interrupted. A second interrupt
    /// then makes a pointer into RFLAGS, and Linux dies of a double fault in its slab allocator.
    /// </summary>
    public bool CorruptsFlags => Version is null || Version < new Version(8, 0);

    /// <summary>Searches as a shell would, and asks the program for its version.</summary>
    /// <exception cref="PreBootException">There is none, or it cannot be run.</exception>
    public static QemuProgram Locate(string name)
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new PreBootException(QemuFindings.NotLinux());
        }

        string path = Find(name) ?? throw new PreBootException(QemuFindings.QemuMissing(name));
        if (Find("setpriv") is { } setpriv)
        {
            string[] prefix = [setpriv, "--pdeathsig", "KILL"];
            if (Ask([.. prefix, path, "--version"]) is { } banner)
            {
                return new(path, prefix, ParseVersion(banner));
            }
        }

        return new(path, [], ParseVersion(Ask([path, "--version"]) ?? ""));
    }

    public static Version? ParseVersion(string banner) =>
        Version.TryParse(VersionInBanner().Match(banner).Groups[1].Value, out Version? version) ? version : null;

    /// <exception cref="PreBootException">It cannot be run.</exception>
    public static Process Start(string[] command)
    {
        try
        {
            return Process.Start(new ProcessStartInfo(command[0], command[1..])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;
        }
        catch (Win32Exception exception)
        {
            throw new PreBootException(QemuFindings.QemuFailed(exception.Message));
        }
    }

    private static string? Find(string name)
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':', StringSplitOptions.RemoveEmptyEntries);
        IEnumerable<string> candidates =
            name.Contains('/', StringComparison.Ordinal) ? [name] : folders.Select(folder => System.IO.Path.Join(folder, name));
        return candidates.Where(File.Exists).Select(System.IO.Path.GetFullPath).FirstOrDefault();
    }

    /// <summary>The first line that a command prints; null if it fails or takes long.</summary>
    private static string? Ask(string[] command)
    {
        using Process process = Start(command);
        process.StandardInput.Close();
        if (!process.WaitForExit(Patience))
        {
            process.Kill(entireProcessTree: true);
            return null;
        }

        return process.ExitCode == 0 ? process.StandardOutput.ReadLine() ?? "" : null;
    }

    [GeneratedRegex(@"version (\d+\.\d+)")]
    private static partial Regex VersionInBanner();
}
