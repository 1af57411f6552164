using System.Diagnostics;
using System.Text;

namespace PreBoot.Testing;

/// <summary>A program that tests run: an outside oracle, or <c>preboot</c> itself.</summary>
public sealed record Tool(string Path)
{
    public string? WorkingDirectory { get; init; }

    public byte[] Input { get; init; } = [];

    public IReadOnlyDictionary<string, string> Variables { get; init; } = new Dictionary<string, string>();

    public TimeSpan Deadline { get; init; } = TimeSpan.FromMinutes(5);

    public static bool IsPreBootNative => !File.Exists($"{PreBoot.Path}.dll");

    /// <summary>The executable that <c>PREBOOT_EXE</c> names, or else the one built beside the tests.</summary>
    public static Tool PreBoot => new(
        Environment.GetEnvironmentVariable("PREBOOT_EXE") is { Length: > 0 } path
            ? path
            : System.IO.Path.Combine(AppContext.BaseDirectory, "preboot"));

    /// <summary>Finds a program, or goes to <see cref="Missing"/>.</summary>
    /// <param name="name">The program.</param>
    /// <param name="package">The Debian package that has it.</param>
    public static Tool Require(string name, string package) => new(
        $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin:/sbin".Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Select(folder => System.IO.Path.Combine(folder, name))
            .FirstOrDefault(File.Exists)
        ?? throw Missing($"Needs {name}, from the package {package}."));

    /// <summary>What to throw when something outside is absent: a skip, but a failure in CI.</summary>
    public static Exception Missing(string reason) =>
        Environment.GetEnvironmentVariable("CI") == "true" ? new AssertionException(reason) : new IgnoreException(reason);

    public ToolResult Run(params IEnumerable<string> arguments)
    {
        var start = new ProcessStartInfo(Path, arguments)
        {
            WorkingDirectory = WorkingDirectory,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in Variables)
        {
            start.Environment[name] = value;
        }

        using Process process = Process.Start(start)!;
        using var output = new MemoryStream();
        Task copying = process.StandardOutput.BaseStream.CopyToAsync(output);
        Task<string> errors = process.StandardError.ReadToEndAsync();
        Stream input = process.StandardInput.BaseStream;
        _ = Task.Run(() => Feed(input));
        if (!process.WaitForExit(Deadline))
        {
            process.Kill(entireProcessTree: true);
            throw new AssertionException($"{Path} did not end within {Deadline}.");
        }

        copying.Wait();
        return new ToolResult(process.ExitCode, output.ToArray(), errors.Result);
    }

    /// <summary>Runs it, and fails the test unless it exits with 0.</summary>
    public ToolResult Succeed(params IEnumerable<string> arguments)
    {
        ToolResult result = Run(arguments);
        Assert.That(result.Status, Is.Zero, () => $"{Path} {string.Join(' ', arguments)}\n{result.Output}{result.Errors}");
        return result;
    }

    private void Feed(Stream input)
    {
        try
        {
            input.Write(Input);
            input.Dispose();
        }
        catch (IOException)
        {
            // The program is free to end without reading.
        }
    }
}

public sealed record ToolResult(int Status, byte[] Bytes, string Errors)
{
    public string Output => Encoding.UTF8.GetString(Bytes);

    public System.Text.Json.Nodes.JsonNode Json => System.Text.Json.Nodes.JsonNode.Parse(Bytes)!;
}
