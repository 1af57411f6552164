using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using PreBoot.Images;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>Puts generated cases through <c>boot --kernel</c> and through that very kernel under QEMU.</summary>
public class DifferentialTests
{
    private const int CasesEachDay = 2;

    private readonly ConcurrentDictionary<string, string> unpacked = [];
    private TempFolder kernels = null!;

    private static string[] Kernels => ["linux-6.1", "linux-6.12", "xen-4.17"];

    /// <summary>Cases 0 to 99, or those that <c>PREBOOT_CASES</c> names, such as <c>37</c> or <c>100-199</c>.</summary>
    private static IEnumerable<int> Campaign
    {
        get
        {
            string[] bounds = (Environment.GetEnvironmentVariable("PREBOOT_CASES") ?? "0-99").Split('-');
            int first = int.Parse(bounds[0], provider: null), last = int.Parse(bounds[^1], provider: null);
            return Enumerable.Range(first, last - first + 1);
        }
    }

    [OneTimeSetUp]
    public void MakeFolder() => kernels = new TempFolder();

    [OneTimeTearDown]
    public void RemoveFolder() => kernels.Dispose();

    [Test]
    public void The_cases_of_the_day_agree([ValueSource(nameof(Kernels))] string kernel)
    {
        int[] possible =
            [.. Enumerable.Range(0, 100).Where(number => Corpus.Root is not null || !DifferentialCase.NeedsCorpus(number))];
        int first =
            ((DateOnly.FromDateTime(DateTime.UtcNow).DayNumber * Kernels.Length) + Kernels.IndexOf(kernel)) * CasesEachDay;

        foreach (int turn in Enumerable.Range(first, CasesEachDay))
        {
            Compare(kernel, possible[turn % possible.Length]);
        }
    }

    [Test, Explicit, Category("Differential")]
    public void Every_case_agrees([ValueSource(nameof(Campaign))] int number, [ValueSource(nameof(Kernels))] string kernel) =>
        Compare(kernel, number);

    /// <summary>
    /// With <c>PREBOOT_ANSWERS</c>, a folder, each real boot is made once, and a changed model is checked without booting again.
    /// </summary>
    private static string Remember(string question, Func<string> boot)
    {
        if (Environment.GetEnvironmentVariable("PREBOOT_ANSWERS") is not { Length: > 0 } folder)
        {
            return boot();
        }

        string path = Path.Combine(folder, Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(question))));
        if (!File.Exists(path))
        {
            File.WriteAllText(path, boot());
        }

        return File.ReadAllText(path);
    }

    private static string BootForReal(string[] arguments, bool isXen)
    {
        // Every processor has been through the loader by then.
        string[] until = isXen ? [] : ["--until", "smp: Brought up"];
        ToolResult real = RunQemu([.. arguments, .. until, "--timeout", "280"]);
        Assert.That(real.Ending, Is.EqualTo(isXen ? "reported" : "matched"), real.Output);
        return string.Join(' ', real.FinalRevisions);
    }

    private void Compare(string kernel, int number)
    {
        RequireQemu();
        var given = DifferentialCase.Generate(number);
        bool isXen = kernel.StartsWith("xen", StringComparison.Ordinal);
        string options = isXen ? given.XenOptions : given.LinuxOptions;
        using var folder = new TempFolder();
        string[] arguments =
        [
            folder.Write("machine.toml", given.Machine), "--initrd", folder.Write("initrd", given.Initrd),
            "--kernel", unpacked.GetOrAdd(kernel, Unpack), "--append", options, "--json",
        ];

        string real = Remember(
            $"{kernel} {options} {given.Machine} {Convert.ToBase64String(given.Initrd)}", () => BootForReal(arguments, isXen));
        string model = string.Join(' ', Tool.PreBoot.Run(["boot", .. arguments]).FinalRevisions);

        Assert.That(model, Is.EqualTo(real), $"""
            Case {number} on {kernel}. To replay it: PREBOOT_CASES={number} dotnet test --filter Category=Differential
            {given.Story}
            {options}
            {given.Machine}
            """);
    }

    // Decompression, ours and the guest's own, would take longer than the rest of a case.
    private string Unpack(string kernel)
    {
        string path = kernel switch
        {
            "linux-6.1" => DebianKernel.Linux61,
            "linux-6.12" => DebianKernel.Linux612,
            _ => DebianKernel.Xen417,
        };
        return kernels.Write(kernel, BzImage.Unpack(File.ReadAllBytes(path), path).ToArray());
    }
}
