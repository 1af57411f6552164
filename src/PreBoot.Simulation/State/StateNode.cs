using System.Globalization;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A part of a machine's state at one moment: a value, or a branch with children. It never changes.</summary>
public sealed class StateNode
{
    private const string Wildcard = "*";

    private StateNode? parent;

    private StateNode(string name, object? value, StateNode[] children)
    {
        (Name, Value, Children) = (name, value, children);
        foreach (StateNode child in children)
        {
            child.parent = this;
        }
    }

    /// <summary>The last part of its path.</summary>
    public string Name { get; }

    /// <summary>The way to it from the root, such as <c>/cpu/3/microcode/revision</c>.</summary>
    public string Path => parent is null ? "/" : $"{parent.Path.TrimEnd('/')}/{Name}";

    /// <summary>
    /// A <see cref="uint"/> for a signature or revision, a <see cref="ulong"/> for an address or MSR, a <see cref="long"/> for
    /// any other whole number, a <see cref="double"/> for a time, a <see cref="bool"/> or a <see cref="string"/>.
    /// Null for a branch.
    /// </summary>
    public object? Value { get; }

    /// <summary>What is directly below it.</summary>
    public IReadOnlyList<StateNode> Children { get; }

    /// <summary>The value as it is printed.</summary>
    internal string Text => Value switch
    {
        uint dword => Hex.Dword(dword),
        ulong quadword => Hex.Number(quadword),
        bool flag => flag ? "true" : "false",
        _ => Convert.ToString(Value, CultureInfo.InvariantCulture) ?? "",
    };

    /// <summary>The node at a path below this one. Letter case does not matter.</summary>
    /// <exception cref="PreBootException">There is none. The finding says what there is instead.</exception>
    public StateNode this[string path] => PartsOf(path).Aggregate(
        this, (node, part) => node.Child(part) ?? throw new PreBootException(StateFindings.NoSuchPath(path, node, part)));

    /// <summary>Every value at or below a path, in which <c>*</c> stands for any one name: <c>/cpu/*/counters</c>.</summary>
    /// <exception cref="PreBootException">The path leads nowhere.</exception>
    public IReadOnlyList<StateNode> Find(string pattern)
    {
        List<StateNode> reached = [this];
        foreach (string part in PartsOf(pattern))
        {
            List<StateNode> next = part == Wildcard
                ? [.. reached.SelectMany(node => node.Children)]
                : [.. reached.Select(node => node.Child(part)).OfType<StateNode>()];

            // An empty list, such as the loads of a processor that made none, is an answer and not a mistake.
            if (next.Count == 0 && reached.Count > 0 && (part != Wildcard || reached.TrueForAll(node => node.Value is not null)))
            {
                throw new PreBootException(StateFindings.NoSuchPath(pattern, reached[0], part));
            }

            reached = next;
        }

        return [.. reached.SelectMany(node => node.Values())];
    }

    /// <summary>"/cpu/3/microcode/revision = 0x000000f0", or the path alone for a branch.</summary>
    public override string ToString() => Value is null ? Path : $"{Path} = {Text}";

    /// <summary>A value; or null if there is none, which <see cref="Branch"/> leaves out.</summary>
    internal static StateNode? Leaf(string name, object? value) =>
        value is null ? null : new(name, value is int number ? (long)number : value, []);

    internal static StateNode Branch(string name, params IEnumerable<StateNode?> children) =>
        new(name, null, [.. children.OfType<StateNode>()]);

    /// <summary>A branch with one branch for each item, named 0, 1 and so on.</summary>
    internal static StateNode Numbered<T>(string name, IEnumerable<T> items, Func<T, IEnumerable<StateNode?>> describe) =>
        Branch(name, items.Select((item, index) => Branch($"{index}", describe(item))));

    private static string[] PartsOf(string path) =>
        path.Split('/', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    private StateNode? Child(string name) =>
        Children.FirstOrDefault(child => child.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    private IEnumerable<StateNode> Values() => Value is null ? Children.SelectMany(child => child.Values()) : [this];
}
