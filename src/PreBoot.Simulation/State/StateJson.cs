using System.Text.Json;
using System.Text.Json.Nodes;

namespace PreBoot.Simulation;

/// <summary>The JSON of <c>boot --show</c>. Fields may be added, never renamed or removed.</summary>
internal static class StateJson
{
    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true };

    public static string Serialize(bool ok, IEnumerable<StateNode> values) => new JsonObject
    {
        ["schemaVersion"] = 1,
        ["ok"] = ok,
        ["state"] = new JsonObject(values.Select(node => KeyValuePair.Create(node.Path, ValueOf(node)))),
    }.ToJsonString(Indented);

    private static JsonNode? ValueOf(StateNode node) => node.Value switch
    {
        bool flag => flag,
        long number => number,
        double time => time,
        _ => (JsonNode?)node.Text,
    };
}
