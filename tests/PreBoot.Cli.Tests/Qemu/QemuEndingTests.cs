using System.Diagnostics;
using System.Xml.Linq;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>However a run ends, it says who ended it, keeps the serial log, and leaves no old pass in place.</summary>
public sealed class QemuEndingTests
{
    private const string OldPass = "<testsuites failures=\"0\" errors=\"0\"/> PASS";

    /// <summary>From the reset vector it writes "A" to the serial port, and spins before a WRMSR.</summary>
    private static readonly byte[] EndlessFirmware = [0xBA, 0xF8, 0x03, 0xB0, 0x41, 0xEE, 0xEB, 0xFE, 0x0F, 0x30, .. new byte[6]];

    /// <summary>It writes 0 to the exit port, and halts.</summary>
    private static readonly byte[] PassingFirmware = [0xB0, 0x00, 0xE6, 0xF4, 0xF4, .. new byte[11]];

    private TempFolder folder = null!;

    private string[] Reports =>
    [
        "--serial", folder.PathOf("log"), "--junit", folder.Write("report.xml", OldPass), "--html", folder.Write("page", OldPass),
        "--overwrite",
    ];

    [SetUp]
    public void MakeFolder()
    {
        RequireQemu();
        folder = new TempFolder();
    }

    [TearDown]
    public void DeleteFolder() => folder?.Dispose();

    [Test]
    public void A_warning_from_QEMU_is_no_failure()
    {
        // QEMU warns that it guessed the disk's format.
        ToolResult result = RunQemu(
            "--plain", "--firmware", folder.Write("bios", PassingFirmware),
            "--qemu-arg=-hda", $"--qemu-arg={folder.Write("disk", new byte[1 << 20])}");

        Assert.That((result.Status, result.Errors), Is.EqualTo((0, "")));
    }

    [Test]
    public void Closed_standard_streams_do_no_harm()
    {
        // With no microcode named, a notice goes to standard error before the report is printed.
        ToolResult result = Shell.Run(folder, "preboot qemu desktop --junit report.xml <&- >&- 2>&-");

        Assert.That(result.Status, Is.Zero);
        Assert.That(XDocument.Load(folder.PathOf("report.xml")).Root!.Attribute("errors")!.Value, Is.EqualTo("0"));
    }

    [TestCase("--ignore-signal=CHLD")]
    [TestCase("--block-signal")]
    public void What_a_daemon_passes_on_does_no_harm(string inherited)
    {
        Tool env = Tool.Require("env", "coreutils") with { Deadline = TimeSpan.FromMinutes(1) };

        Assert.That(env.Succeed(inherited, Tool.PreBoot.Path, "qemu").Output, Does.EndWith("PASS: 4 processors updated\n"));
    }

    [TestCase("preboot", "INT", 130, "PB0727: the run was ended from outside, by SIGINT")]
    [TestCase("preboot", "TERM", 143, "PB0727: the run was ended from outside, by SIGTERM")]
    [TestCase("preboot", "USR1", 138, "PB0727: the run was ended from outside, by SIGUSR1")]
    [TestCase("qemu", "KILL", 2, "PB0702: QEMU died of signal 9")]
    [TestCase("qemu", "TERM", 2, "PB0702: QEMU was ended by a signal")]
    [TestCase("preboot", "KILL", 137, null)]
    public void After_a_signal_the_log_and_an_error_are_there_and_QEMU_and_its_files_are_gone(
        string target, string signal, int status, string? message)
    {
        Tool.Require("setpriv", "util-linux");
        string scratch = Directory.CreateDirectory(folder.PathOf("tmp, with a comma")).FullName;

        // A test runner in the background passes on an ignored SIGINT.
        var start = new ProcessStartInfo(
            "env", ["--default-signal=INT", Tool.PreBoot.Path, "qemu",
                "--firmware", folder.Write("bios", EndlessFirmware), .. Reports])
        {
            Environment = { ["TMPDIR"] = scratch, ["DOTNET_EnableDiagnostics"] = "0" },
            RedirectStandardError = true,
        };
        using Process preboot = Process.Start(start)!;
        string? qemu = null;
        Assert.That(() => qemu = FindRunningGuest(preboot.Id), Is.Not.Null.After(60).Seconds.PollEvery(20).MilliSeconds);

        Tool.Require("bash", "bash").Succeed("-c", $"kill -{signal} {(target == "qemu" ? qemu : preboot.Id)}");
        string[] errors = preboot.StandardError.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
        preboot.WaitForExit();

        Assert.That(preboot.ExitCode, Is.EqualTo(status));
        Assert.That(() => ReadIfThere($"/proc/{qemu}/cmdline"), Is.Empty.After(10).Seconds.PollEvery(20).MilliSeconds);
        Assert.That(Directory.EnumerateFileSystemEntries(scratch), Is.Empty);
        AssertErrorReports(message?[..6] ?? "PB0727");
        if (message is not null)
        {
            Assert.That(errors, Has.Length.EqualTo(1).And.All.Contain(message));
            Assert.That(File.ReadAllText(folder.PathOf("log")), Is.EqualTo("A"));
        }
    }

    [Test]
    public void A_temporary_folder_that_cannot_be_written_is_blamed()
    {
        var variables = new Dictionary<string, string> { ["TMPDIR"] = folder.PathOf("gone"), ["DOTNET_EnableDiagnostics"] = "0" };

        ToolResult result = (Tool.PreBoot with { Variables = variables }).Run(["qemu", .. Reports]);

        Assert.That(result.Errors, Does.Match(@"\Aerror PB0703: .*gone.*TMPDIR.*\n\z"));
        Assert.That(result.Status, Is.EqualTo(2));
        AssertErrorReports("PB0703");
    }

    // The limit is in KiB. Under the smaller one, not even the reports can be written.
    [TestCase(32, true)]
    [TestCase(0, false)]
    public void A_disk_without_room_leaves_no_old_pass(int limit, bool hasRoomForReports)
    {
        ToolResult result = Tool.Require("bash", "bash").Run([
            "-c", $"""ulimit -f {limit}; DOTNET_EnableWriteXorExecute=0 exec "$0" "$@" """,
            Tool.PreBoot.Path, "qemu", "--plain", "--firmware", folder.Write("bios", PassingFirmware), .. Reports]);

        Assert.That(result.Status, Is.EqualTo(2), result.Errors);
        Assert.That(ReadIfThere(folder.PathOf("report.xml")) + ReadIfThere(folder.PathOf("page")), Does.Not.Contain("PASS"));
        if (hasRoomForReports)
        {
            AssertErrorReports("PB0703");
        }
    }

    [TestCase("qemu-system-x86_64: terminating on signal 15", 0, "QEMU was ended by a signal")]
    [TestCase("kvm: out of memory", 1, "kvm: out of memory")]
    public void No_amount_of_warnings_hides_why_QEMU_ended(string lastWords, int status, string message)
    {
        string program = folder.Write("kvm", $"""
            #!/bin/sh
            seq -f 'kvm: warning: TCG lacks feature %g' 1000 >&2
            echo '{lastWords}' >&2
            exit {status}

            """);
        Tool.Require("chmod", "coreutils").Succeed("+x", program);

        ToolResult result = RunQemu(["--qemu", program, .. Reports]);

        Assert.That(result.Errors, Does.Contain(message).And.Not.Contain("warning"));
        AssertErrorReports("PB0702");
    }

    [TestCase("--qemu-arg=-daemonize", "-daemonize cannot be used")]
    [TestCase("--uefi --firmware-mode 64", "--firmware-mode does not apply")]
    [TestCase("--trace absent/trace", "There is no folder")]
    public void A_refused_option_replaces_an_old_pass(string arguments, string message)
    {
        ToolResult result = RunQemu([.. arguments.Split(' '), .. Reports]);

        Assert.That(result.Errors, Does.Contain(message));
        AssertErrorReports(result.Errors.Split(' ', ':')[1]);
    }

    [TestCase("true", "without having started the guest")]
    [TestCase("false", "exit status was 1")]
    public void A_program_that_ran_no_guest_is_no_pass_even_in_a_plain_boot(string program, string cause)
    {
        ToolResult result =
            RunQemu(["--plain", "--firmware", folder.Write("bios", PassingFirmware), "--qemu", program, .. Reports]);

        Assert.That(result.Errors, Does.Contain(cause));
        AssertErrorReports("PB0702");
    }

    [Test]
    public void Bad_input_replaces_an_old_pass_too_but_never_an_input()
    {
        string patch = folder.Write("patches/one", "mine");

        ToolResult missing = RunQemu(["--kernel", folder.PathOf("absent"), .. Reports]);
        ToolResult clash = RunQemu("--microcode", folder.PathOf("patches"), "--junit", patch, "--overwrite");

        Assert.That((missing.Status, clash.Status, File.ReadAllText(patch)), Is.EqualTo((2, 2, "mine")));
        AssertErrorReports(missing.Errors.Split(' ', ':')[1]);
    }

    /// <summary>The id of a QEMU below a process, once its guest has written to the serial port.</summary>
    private static string? FindRunningGuest(int parent) => ReadIfThere($"/proc/{parent}/task/{parent}/children")
        .Split(' ', StringSplitOptions.RemoveEmptyEntries)
        .FirstOrDefault(child => ReadIfThere($"/proc/{child}/cmdline").Split('\0')
            .Any(word => word.StartsWith("file:", StringComparison.Ordinal) && ReadIfThere(word["file:".Length..]) == "A"));

    private static string ReadIfThere(string path)
    {
        try
        {
            return File.ReadAllText(path);
        }
        catch (IOException)
        {
            return "";
        }
    }

    private void AssertErrorReports(string code)
    {
        XElement suites = XDocument.Load(folder.PathOf("report.xml")).Root!;
        Assert.That(suites.Attribute("errors")!.Value, Is.EqualTo("1"));
        Assert.That(suites.Descendants("error").Single().Attribute("type")!.Value, Is.EqualTo(code));
        Assert.That(File.ReadAllText(folder.PathOf("page")), Does.Contain(code).And.Not.Contain("PASS"));
    }
}
