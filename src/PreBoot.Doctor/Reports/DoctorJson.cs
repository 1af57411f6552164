using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>What <c>doctor</c> adds to the JSON of <c>boot</c>, or replaces there. Fields are never renamed or removed.</summary>
internal sealed record DoctorJson(
    bool Ok,
    IReadOnlyList<FindingJson> Findings,
    string Verdict,
    string Summary,
    SystemJson System,
    IReadOnlyList<MicrocodeJson> Microcode,
    EntryJson? Entry,
    IReadOnlyList<FileJson> Files)
{
    // What every report of a boot has, for processors that no model boots.
    private const string NoBoot = """
        {
          "schemaVersion": 1, "ok": true, "machine": "this computer", "vendor": "other", "seed": 0, "usesSamples": false,
          "phases": [], "processors": [], "shadow": { "address": "0x0", "size": 0, "patches": [] }, "lateLoads": []
        }
        """;

    public static string Serialize(Diagnosis diagnosis)
    {
        JsonObject document = JsonNode.Parse(diagnosis.Forecast?.Report.ToJson() ?? NoBoot)!.AsObject();
        JsonNode more = JsonSerializer.SerializeToNode(Of(diagnosis), DoctorJsonContext.Default.DoctorJson)!;
        foreach ((string name, JsonNode? value) in more.AsObject())
        {
            document[name] = value?.DeepClone();
        }

        return document.ToJsonString(DoctorJsonContext.Default.Options);
    }

    private static DoctorJson Of(Diagnosis diagnosis) => new(
        diagnosis.Ok,
        [.. diagnosis.Findings.Select(FindingJson.Of)],
        KeyOf(diagnosis.Verdict),
        diagnosis.Headline,
        SystemJson.Of(diagnosis),
        [.. diagnosis.Kinds.Select(MicrocodeJson.Of)],
        diagnosis.Forecast?.Boot is { } boot
            ? new(KeyOf(boot.Entry.Kind), boot.Entry.Source, boot.Entry.Title, boot.Entry.Xen, boot.Entry.Kernel, boot.Release,
                boot.Paths, boot.CommandLine)
            : null,
        [.. diagnosis.Files.Select(use => new FileJson(use.Path, KeyOf(use.State), use.Reason is "" ? null : use.Reason))]);

    private static string KeyOf<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());
}

internal sealed record SystemJson(
    string Root, string? Release, string? CommandLine, bool Hypervisor, string? FirmwareRevision, IReadOnlyList<string> Log)
{
    public static SystemJson Of(Diagnosis diagnosis)
    {
        RunningSystem running = diagnosis.Running;
        KernelLog log = diagnosis.Forecast is null ? KernelLog.None : running.Log;
        return new(
            diagnosis.Root, running.Release, running.CommandLine, running.IsGuest || running.IsDom0,
            MicrocodeJson.Format(log.FirmwareRevision), log.Lines);
    }
}

internal sealed record MicrocodeJson(
    IReadOnlyList<int> Processors, string Signature, int? PlatformId, string? Running, PatchJson? Installed, string? NextBoot)
{
    public static MicrocodeJson Of(ProcessorKind kind) => new(
        [.. kind.Processors.Select(cpu => cpu.Number)],
        kind.First.Signature.ToString(),
        kind.First.PlatformId,
        Format(kind.First.Revision),
        kind.Installed is null ? null : PatchJson.Of(kind.Installed),
        Format(kind.Next));

    public static string? Format(uint? revision) => revision is { } known ? Hex.Dword(known) : null;
}

internal sealed record EntryJson(
    string Kind,
    string Source,
    string Title,
    string? Xen,
    string? Kernel,
    string Release,
    IReadOnlyList<string> Files,
    string? CommandLine);

internal sealed record FileJson(string Path, string State, string? Reason);

[JsonSourceGenerationOptions(
    WriteIndented = true,
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(DoctorJson))]
internal sealed partial class DoctorJsonContext : JsonSerializerContext;
