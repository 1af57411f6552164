using System.Text.Json.Nodes;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>What the tests of <c>preboot qemu</c> have in common.</summary>
internal static class QemuRuns
{
    public static ToolResult RunQemu(params IEnumerable<string> arguments)
    {
        RequireQemu();
        return Tool.PreBoot.Run(["qemu", .. arguments]);
    }

    public static void RequireQemu() => Tool.Require("qemu-system-x86_64", "qemu-system-x86");

    /// <summary>A machine file of one package with two cores of two threads, and on Intel platform id 1.</summary>
    public static string MachineText(uint signature, uint revision) => $"""
        format = 1
        name = "test"
        vendor = "{(IsAmd(signature) ? "amd" : "intel")}"
        {PackageText(signature, revision, cores: 2)}
        """;

    public static string PackageText(uint signature, uint revision, int cores = 1) => $"""
        [[packages]]
        signature = 0x{signature:x}
        revision = 0x{revision:x}
        cores = {cores}
        threads-per-core = 2
        {(IsAmd(signature) ? "" : "platform-id = 1")}

        """;

    public static byte[] Cpio(params IEnumerable<(string Name, byte[] Content)> files)
    {
        using var stream = new MemoryStream();
        var archive = new CpioWriter(stream);
        foreach ((string name, byte[] content) in files)
        {
            archive.AddFile(name, content);
        }

        archive.Finish();
        return stream.ToArray();
    }

    extension(ToolResult result)
    {
        public IEnumerable<string> FinalRevisions => Texts(result, json => json["processors"], "revisionAfter");

        public IEnumerable<string> FindingCodes => Texts(result, json => json["findings"], "code");

        public string Ending => (string)result.Json["guest"]!["ending"]!;

        public string GuestMessages => string.Join('\n', result.Json["guest"]!["messages"]!.AsArray().GetValues<string>());

        public IEnumerable<JsonNode> Accesses => result.Json["guest"]!["accesses"]!.AsArray()!;

        /// <summary>The processor of each write to the load MSR, ascending.</summary>
        public IEnumerable<int> Loaders =>
            result.Accesses.Where(access => access["load"] is not null).Select(access => (int)access["processor"]!).Order();
    }

    private static bool IsAmd(uint signature) => new CpuSignature(signature).Family > 0xF;

    private static IEnumerable<string> Texts(ToolResult result, Func<JsonNode, JsonNode?> list, string field)
    {
        Assert.That(result.Status, Is.InRange(0, 1), result.Errors);
        return list(result.Json)!.AsArray().Select(item => (string)item![field]!);
    }
}
