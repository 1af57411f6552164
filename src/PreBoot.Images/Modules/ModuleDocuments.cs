using System.Text.Json.Serialization;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What <c>modules</c> prints as JSON. Fields may be added, never renamed or removed.</summary>
internal sealed record ModulesJson(
    int SchemaVersion, bool Ok, IReadOnlyList<ModuleJson> Modules, IReadOnlyList<PcdJson> Pcds,
    IReadOnlyList<FindingJson> Findings)
{
    public static ModulesJson Of(ModuleListing listing) => new(
        1,
        listing.IsWhole,
        [.. listing.Modules.Select(ModuleJson.Of)],
        [.. listing.Pcds.Select(PcdJson.Of)],
        [.. listing.Findings.Select(FindingJson.Of)]);
}

internal sealed record ModuleJson(
    string Name, Guid? Guid, string Machine, string Format, int Size, bool Apriori, string? Depex, IReadOnlyList<PpiJson> Ppis,
    bool HasSymbols)
{
    public static ModuleJson Of(Peim module) => new(
        module.Name,
        module.IsFileNameKnown ? module.FileName : null,
        module.Image.Headers.Machine.Name,
        module.Image.Headers.FormatName,
        module.Image.Bytes.Length,
        module.IsApriori,
        module.IsDepexKnown ? module.Depex.ToString() : null,
        [.. module.Depex.Ppis.Select(ppi => new PpiJson(ppi, KnownGuids.NameOf(ppi)))],
        !module.Symbols.IsEmpty);
}

internal sealed record PpiJson(Guid Guid, string? Name);

internal sealed record PcdJson(
    string Token, string? Name, Guid? TokenSpace, uint Number, string Type, int Size, string Storage, string? Default)
{
    public static PcdJson Of(PcdToken token) => new(
        token.Key, token.Name, token.Space, token.Number, token.TypeName, token.Size, token.Storage.ToString().ToLowerInvariant(),
        token.DefaultText);
}

[JsonSourceGenerationOptions(
    WriteIndented = true,
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(ModulesJson))]
internal sealed partial class ModuleDocuments : JsonSerializerContext;
