//! The client behind a call, for requests that last only as long as it does.

use futures_util::StreamExt;
use zbus::Connection;
use zbus::fdo::DBusProxy;
use zbus::message::Header;

/// The client's unique name on the bus.
pub fn caller(call: &Header<'_>) -> String {
    call.sender().map(ToString::to_string).unwrap_or_default()
}

/// Returns when the client has left the bus, or can no longer be watched.
pub async fn until_gone(connection: &Connection, client: &str) {
    let left = async {
        let bus = DBusProxy::new(connection).await?;
        let mut changes = bus.receive_name_owner_changed_with_args(&[(0, client)]).await?;
        if bus.name_has_owner(client.try_into()?).await? {
            changes.next().await;
        }
        zbus::Result::Ok(())
    };
    tokio::select! {
        () = connection.closed() => {}
        _ = left => {}
    }
}
